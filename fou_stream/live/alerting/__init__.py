"""What has happened to a live stream, and how others are told of it."""
