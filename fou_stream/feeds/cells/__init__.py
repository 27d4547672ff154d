"""What a number, a date or a missing marker is: decided once, for files and messages."""
