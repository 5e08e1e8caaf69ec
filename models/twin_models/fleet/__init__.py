"""Engines in service, followed from one shop visit to the next (Müller and others, 2008)."""
