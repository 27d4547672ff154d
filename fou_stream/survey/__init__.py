"""Ticks in, settings out."""
