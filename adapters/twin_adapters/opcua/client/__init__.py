"""The OPC UA source: a subscription for the present, and the server's history for outages."""
