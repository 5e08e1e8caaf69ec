"""Plans for starts, load changes and cool-downs, optimised on the rotors' own model."""

AT_REST = 0.05
"""Below this share of the rated speed, only the turning gear moves the shaft."""
