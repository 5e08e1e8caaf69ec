"""Physics and statistics on arrays. Units are °C, MPa and otherwise SI."""

LONGEST_ROTOR_STEP_SECONDS = 60.0
"""The model divides longer ones. It stands here so that a plant file can be checked without loading the kernels."""
