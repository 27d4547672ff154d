"""A whole file as a feed: opens it, and turns its rows into ticks."""
