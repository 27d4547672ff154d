"""Results as people read them, for the terminal and the page."""
