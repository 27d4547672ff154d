"""Measurements too long, or too dependent on timing, for the test suite."""
