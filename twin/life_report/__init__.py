"""What the store says about a period, for the life report."""
