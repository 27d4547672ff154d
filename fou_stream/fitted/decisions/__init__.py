"""Simulated futures, and the answers that are read off them."""
