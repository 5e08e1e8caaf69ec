"""The values of flags, with refusals that name the flag."""

import getpass
import re
from collections.abc import Iterator
from contextlib import contextmanager

from twin.config.base import Bounds
from twin.config.units import DURATION, Kind
from twin.errors import InputError


@contextmanager
def blaming(flag: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, InputError) as error:
        raise InputError(f"{flag}: {error}") from None


def amount(flag: str, text: str, kind: Kind, low: float, high: float) -> float:
    with blaming(flag):
        return Bounds(kind, low, high).parse(text)


def seconds(flag: str, text: str) -> float:
    return amount(flag, text, DURATION, 0.001, 1e10)


def signature(by: str | None) -> str:
    """Anyone can claim a name with --by, so the account is kept beside it."""
    return f"{by} ({getpass.getuser()})" if by else getpass.getuser()


def is_bare_day(date: str) -> bool:
    """As the end of a period, it includes that whole day."""
    return not re.search(r":|\dT\d|^\s*\d{9,}", date)
