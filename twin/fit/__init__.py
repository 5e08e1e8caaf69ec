"""Calibration of models from records."""
