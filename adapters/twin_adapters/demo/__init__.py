"""A simulated unit on a real OPC UA server."""
