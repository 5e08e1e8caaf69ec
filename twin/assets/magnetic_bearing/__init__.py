"""The active magnetic bearing and its control loop."""
