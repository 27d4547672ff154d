"""Sums in, estimates out: the model, both methods and their bands."""
