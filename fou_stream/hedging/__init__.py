"""Two legs in, the sums of their spread out, for whatever hedge ratio is the best by now."""
