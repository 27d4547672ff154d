"""Bytes in, columns or ticks out: one file a format."""
