"""A lumped thermal network, as an asset of its own and as the base of others."""
