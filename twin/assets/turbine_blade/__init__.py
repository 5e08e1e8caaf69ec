"""Cooled blades and vanes of gas turbines."""
