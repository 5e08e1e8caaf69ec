"""The synchronous, deterministic core that live data and replay share."""
