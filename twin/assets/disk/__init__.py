"""Disks and drums, whose stress goes with the square of the speed."""
