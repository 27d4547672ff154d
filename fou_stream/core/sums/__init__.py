"""Samples in, sums out: the pyramid of filters, and the three ways of remembering."""
