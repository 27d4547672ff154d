"""The keyed pipeline, the Kafka worker, checkpoints and metrics."""
