"""What the model implies: its spectral density, each effect's term, and the rows' moments."""
