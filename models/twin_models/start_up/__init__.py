"""Plans for starts, load changes and cool-downs, optimised on the rotors' own model."""
