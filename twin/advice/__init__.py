"""The start-up adviser: its config, its answers, its live advice, and its review of each start."""
