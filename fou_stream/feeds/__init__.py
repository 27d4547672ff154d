"""Files, messages and timestamps in; ticks out."""
