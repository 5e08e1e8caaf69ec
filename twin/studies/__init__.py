"""Probabilistic studies: the study file, its models, and its methods."""
