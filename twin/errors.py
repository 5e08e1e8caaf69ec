"""The one error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches

UNSTOPPABLE_THREAD = "unstoppable"
"""The name of a thread whose work was given up, but cannot be interrupted."""


class InputError(Exception):
    """Something that the user gave is wrong. The message names the place and the mend."""


def suggest(wrong: str, known: Iterable[str]) -> str:
    """The mend for an unknown name: the nearest known one, or else the choice."""
    names = {name.casefold(): name for name in known}
    if nearest := get_close_matches(wrong.casefold(), names, n=1):
        return f"did you mean '{names[nearest[0]]}'?"
    if not names:
        return "none is defined"
    shown = list(names.values())
    return "choose from " + ", ".join(shown[:20]) + (", ..." if len(shown) > 20 else "")
