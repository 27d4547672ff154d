"""What `watch` needs to feed a pipeline without Kafka, and to resume."""
