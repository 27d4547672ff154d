"""Ticks in, samples out: checks, spikes, the grid, logarithms and the cycle."""
