"""Sums in, estimates out: the model, both methods, their bands and the drift test."""
