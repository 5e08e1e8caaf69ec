"""Fault trees in the plant: tied to results, analysed, and exchanged with other tools."""
