"""Sums in, alarms out."""
