"""Designs of samples, reliability methods and sensitivity measures."""
