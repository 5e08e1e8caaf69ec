"""What became of each part or specimen."""

import enum
import re

import numpy as np
from numpy.typing import NDArray

from twin.errors import InputError
from twin.fit.headings import Headings, words
from twin_models.fitting.run_outs import Marks

COUNT_NAMES = ("count", "counts", "quantity", "qty")
MOST_TESTS = 5000


class Event(enum.IntEnum):
    FAILED = enum.auto()
    SURVIVED = enum.auto()
    LEFT = enum.auto()
    INTERVAL = enum.auto()


_YES_NO = dict.fromkeys(("1", "true", "yes"), Event.FAILED) | dict.fromkeys(("0", "false", "no"), Event.SURVIVED)
_WORDS = {
    **dict.fromkeys(("failed", "failure", "fail", "f", "exact", "ruptured", "rupture", "broken"), Event.FAILED),
    **dict.fromkeys(("censored", "right", "rightcensored", "suspended", "suspension", "s"), Event.SURVIVED),
    **dict.fromkeys(("survived", "running", "runout", "unbroken"), Event.SURVIVED),
    **dict.fromkeys(("left", "leftcensored"), Event.LEFT),
    **dict.fromkeys(("interval", "intervalcensored"), Event.INTERVAL),
}
_SURVIVAL_NAME = re.compile(r"cens|susp|runout|surviv|unbroken")


def _spelling(text: str) -> str:
    return re.sub(r"(?<=[a-z])[\s_-]+|[.,]0+$", "", text.strip().casefold())


def _names_survival(name: str) -> bool:
    return _SURVIVAL_NAME.search("".join(words(name))) is not None


def event_column(headings: Headings, given: str | None) -> str | None:
    """Also found by what it holds: one that is overlooked would turn every survivor into a failure."""
    if name := headings.optional("--event", given, ("event", "status")):
        return name
    for name in headings.free:
        held = set(map(_spelling, set(headings.table.texts[name])))
        says_failure = re.match(r"fail|ruptured|broken|event", name.casefold()) and held <= _YES_NO.keys()
        if (
            says_failure
            or _names_survival(name)
            or held <= _WORDS.keys()
            or any(len(w) > 5 for w in held & set(_WORDS))
        ):
            return headings.take("--event", name)
    return None


def read_events(headings: Headings, name: str) -> NDArray[np.int_]:
    table, events = headings.table, []
    for line, text in zip(table.lines, table.texts[name], strict=True):
        word, place = _spelling(text), f"{table.path}, line {line}: {text!r:.40} under '{name}'"
        if word in _YES_NO and _names_survival(name):
            raise InputError(f"{place} may mean a failure or a survivor; write Failed and Censored")
        if (event := _WORDS.get(word) or _YES_NO.get(word)) is None:
            raise InputError(f"{place} is no known event; write Failed or 1, Censored or 0, Left or Interval")
        events.append(event)
    return np.array(events)


def read_tests(headings: Headings, event: str | None) -> tuple[NDArray[np.intp], Marks]:
    """For each test of a material: its row, and whether it ran out."""
    table = headings.table
    counts = headings.counts(headings.optional("count", None, COUNT_NAMES))
    if counts.sum() > MOST_TESTS:
        raise InputError(f"{table.path} has {counts.sum():,.0f} tests, and {MOST_TESTS:,} are the most; remove some")
    name = event_column(headings, event)
    events = read_events(headings, name) if name else np.full(len(table), Event.FAILED)
    table.refuse(events > Event.SURVIVED, "a test either fails or runs out; write Failed or Censored")
    rows = np.repeat(np.arange(len(table)), counts.astype(int))
    return rows, events[rows] == Event.SURVIVED
