"""Linear algebra and distributions that need no GIL."""
