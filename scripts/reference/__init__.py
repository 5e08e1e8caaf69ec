"""Writes docs/reference/ from the config models and from real reports. `make docs` runs it."""
