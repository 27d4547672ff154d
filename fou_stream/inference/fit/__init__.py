"""Generalised least squares for one candidate model, and its standard errors."""
