"""The parameters of a request, checked."""

from collections.abc import Collection
from datetime import datetime

from aiohttp import web

from twin.errors import InputError, suggest
from twin.times import from_datetime

_LONGEST_NAME = 300


class Query:
    def __init__(self, request: web.Request, *keys: str) -> None:
        self._given = request.query
        for key in self._given:
            _check_choice("parameter", key, keys)

    def choices(self, key: str, known: Collection[str], most: int) -> list[str]:
        names = list(dict.fromkeys(self._given.getall(key, [])))
        if not 0 < len(names) <= most:
            raise InputError(f"{key}: give {'one' if most == 1 else f'from 1 to {most}'}")
        for name in names:
            _check_choice(key, name, known)
        return names

    def choice(self, key: str, known: Collection[str]) -> str:
        return self.choices(key, known, 1)[0]

    def count(self, key: str, default: int, most: int) -> int:
        text = self._given.get(key, str(default))
        if not (text.isdecimal() and len(text) <= len(str(most)) and 0 < int(text) <= most):
            raise InputError(f"{key}: give a whole number from 1 to {most}")
        return int(text)

    def time(self, key: str, default: int) -> int:
        if key not in self._given:
            return default
        try:
            # The plus of a zone arrives as a blank unless it was escaped.
            return from_datetime(datetime.fromisoformat(self._given[key].replace(" ", "+")))
        except (ValueError, TypeError):
            raise InputError(f"{key}: give a time with its zone, like 2026-03-02T06:00:00Z") from None


def _check_choice(what: str, name: str, known: Collection[str]) -> None:
    if name not in known:
        name = name[:_LONGEST_NAME]
        # Among thousands of results, the search for the nearest would hold up the event loop.
        owner = name.partition(".")[0] + "."
        near = [other for other in known if other.startswith(owner)] or list(known)[:1000]
        raise InputError(f"no {what} '{name}'; {suggest(name, near)}")
