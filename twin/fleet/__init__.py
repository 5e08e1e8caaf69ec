"""The forecast of a fleet's shop visits and their cost."""
