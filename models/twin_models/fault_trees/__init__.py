"""Fault trees, evaluated exactly on binary decision diagrams."""
