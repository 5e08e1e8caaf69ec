"""Cracks: when they start, how they grow, and what an inspection tells."""
