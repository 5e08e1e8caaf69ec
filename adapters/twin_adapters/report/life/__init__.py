"""The life report of a period."""
