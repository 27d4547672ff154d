"""Numbers in, sums out: filters, the time grid, the accumulators and their snapshots."""
