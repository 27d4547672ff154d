"""Puts ticks in order of time, and finds their step."""
