"""What is saved, and how older formats are read."""
