"""Laws of life, fitted to field data and to material tests."""


class Undetermined(ValueError):
    """The data do not settle what was asked for. The message says why."""
