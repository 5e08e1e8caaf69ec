"""The plant file: its models, units, scatter and error messages."""
