"""What the page shows, as JSON has it. `one_file` puts the same into a report."""
