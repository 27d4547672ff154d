"""What the page shows, as JSON has it. `report` puts the same into one file."""
