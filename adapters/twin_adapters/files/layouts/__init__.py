"""Wide, long, paired and one-tag exports."""
