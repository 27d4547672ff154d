"""The Kafka worker, its checkpoints, and replay."""
