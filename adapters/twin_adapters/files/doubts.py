"""Refusals of one table that the tables beside it may lift."""

from twin.errors import InputError


class DoubtError(InputError):
    """Its dates or numbers can be read in two ways. Another file of the same export may show which."""


class NoDataError(InputError):
    """It has no rows, or is no table of the kind wanted, like a workbook's cover sheet."""
