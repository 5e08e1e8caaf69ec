"""The monitored parts, each an ensemble behind one contract."""
