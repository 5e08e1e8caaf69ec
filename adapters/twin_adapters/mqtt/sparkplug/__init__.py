"""Sparkplug B, read as a host that is not the primary one."""
