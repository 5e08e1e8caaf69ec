"""Physics and statistics on arrays. Units are °C, MPa and otherwise SI."""
