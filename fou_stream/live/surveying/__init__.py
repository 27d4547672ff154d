"""How a live stream finds its settings, and goes on testing them."""
