"""The keyed pipeline, its state file, metrics and routes. It knows nothing of Kafka."""
