"""One message in, ticks out."""
