"""What was observed: the log-scale diagram, its jackknife errors and its outlying blocks."""
