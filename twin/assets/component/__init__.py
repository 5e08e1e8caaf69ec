"""Parts that are known only from field data."""
