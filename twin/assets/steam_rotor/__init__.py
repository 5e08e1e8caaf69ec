"""The steam turbine rotor."""
