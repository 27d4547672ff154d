"""Files whose columns have types of their own."""
