"""Refusals of one table that the tables beside it may lift."""

from typing import Literal

from twin.errors import InputError

Matter = Literal["day_first", "decimal", "time_column"]


class DoubtError(InputError):
    """Another file of the same export may settle the `matter`, which is named as its option is."""

    def __init__(self, message: str, matter: Matter) -> None:
        super().__init__(message)
        self.matter = matter


class NoDataError(InputError):
    """It has no rows, or nothing that is wanted, like a workbook's cover sheet."""


class MissingTagError(InputError):
    """It looks like a history, but has none of the tags that were asked for."""
