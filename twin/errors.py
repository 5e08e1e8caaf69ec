"""The one error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches

UNSTOPPABLE_THREAD = "unstoppable"
"""The name of a thread whose work was given up, but cannot be interrupted."""
_LONGEST_NAME = 300  # comparing two names takes the square of their length


class InputError(Exception):
    """Something that the user gave is wrong. The message names the place and the mend."""


def suggest(wrong: str, known: Iterable[str]) -> str:
    """The mend for an unknown name: the nearest known one, or else the choice."""
    names = {name[:_LONGEST_NAME].casefold(): name[:_LONGEST_NAME] for name in known}
    if nearest := get_close_matches(wrong[:_LONGEST_NAME].casefold(), names, n=1):
        return f"did you mean '{names[nearest[0]]}'?"
    if not names:
        return "none is defined"
    shown = list(names.values())
    return "choose from " + ", ".join(shown[:20]) + (", ..." if len(shown) > 20 else "")
