"""Which candidate is reported, and which others the bands must cover."""
