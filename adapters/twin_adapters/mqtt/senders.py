"""Picks a signal's machine among those that share its topic, and notices when it still gets the values of several."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from twin.ports import Sample
from twin_adapters.machines import ANY, Finding, Labels, Verdict, find_machines, listed, meant_key, where_line
from twin_adapters.mqtt.labels import is_picked, labels_under
from twin_adapters.mqtt.shapes import Reading

_WINDOW = 512
_FIRST_CHANGES = 16
_MESSAGE_IDS = 8
"""So many senders that have each sent once are the ids of messages."""
_WORD_TAG = re.compile(r"(?:^|,)[^,=]*=[^,\d]*(?=,|$)")


class Picker:
    """A key of `where` that the topic does not have may be meant for files, and is then not used."""

    def __init__(self, where: Mapping[str, str], has_rival: bool) -> None:
        """`has_rival` says that only `where` tells this signal from another one, so that it must be used."""
        self._where = {key: label for key, label in where.items() if label != ANY}
        self._has_rival = has_rival
        self._offered: dict[str, list[str]] = {key: [] for key in self._where}
        self._meant: dict[str, str] = {}
        self._has_picked = not self._where

    def takes(self, labels: Mapping[str, str]) -> bool:
        if not self._where:
            return True
        for key, offered in self._offered.items():
            offered[:] = list(dict.fromkeys([*offered, *labels_under(key, labels)]))[:5]
        lacking = [key for key, offered in self._offered.items() if not offered]
        others = {key: [text] for key, text in labels.items() if key not in self._where} if lacking else {}
        self._meant = {
            meant: self._where[key]
            for key in lacking
            if len(lacking) == len(self._where) and (meant := meant_key(key, self._where[key], others))
        }
        used = {key: label for key, label in self._where.items() if self._offered[key]}
        is_taken = not self._meant and bool(used or not self._has_rival) and is_picked(used, labels)
        self._has_picked |= is_taken
        return is_taken

    @property
    def trouble(self) -> str | None:
        if self._has_picked:
            return None
        mends = [f"{key!r:.80} has {listed(own)}" for key, own in self._offered.items() if own]
        mend = f"did you mean {where_line(self._meant)}?" if self._meant else " and ".join(mends)
        return f"no message so far has {where_line(self._where)}; {mend or 'the messages have no such key'}"


class _Seen(NamedTuple):
    sample: Sample
    sender: str
    labels: Mapping[str, str]


class Senders:
    """Values from several machines are gaps. It takes a few messages to tell, so earlier samples are corrected."""

    def __init__(self, item: str, where: Mapping[str, str]) -> None:
        self.trouble: str | None = None
        self._item, self._where = item, where
        self._recent: list[_Seen] = []
        self._delivered = 0
        self._named: dict[str, tuple[str, Mapping[str, str]]] = {}
        """The first senders, each with the item that would choose it and with its labels."""
        self._has_returned = False
        self._finding: Finding | None = None
        self._changes = Counter[str]()
        self._changed = set[str]()

    def add(self, sample: Sample, reading: Reading, labels: Mapping[str, str]) -> None:
        last = self._recent[-1] if self._recent else _Seen(sample, reading.sender, labels)
        if labels == last.labels:
            labels = last.labels  # one copy in memory
        else:
            self._changed.update(key for key, _ in labels.items() - last.labels.items())
        if len(self._named) < _MESSAGE_IDS and ANY not in self._where.values():
            if reading.sender in self._named and not self._has_returned:  # a message may be delivered twice
                self._has_returned = not any(own[:2] == (sample, reading.sender) for own in self._recent)
            if reading.sender not in self._named and not self._may_be_a_state(reading.sender, sample.time):
                self._named[reading.sender] = reading.full_name, labels
        self._recent.append(_Seen(sample, reading.sender, labels))

    def _may_be_a_state(self, sender: str, time: int) -> bool:
        """A Telegraf tag without a digit may hold a state. Two states do not come at one time."""
        is_alike = any(_WORD_TAG.sub("", sender) == _WORD_TAG.sub("", other) for other in self._named)
        latest = self._recent[-_MESSAGE_IDS:]
        return is_alike and not any(own.sample.time == time and own.sender != sender for own in latest)

    def samples(self) -> list[Sample]:
        """What was added since the last call, after the corrections of earlier samples."""
        was_mixed, first, added = bool(self.trouble), self._delivered, len(self._recent) - self._delivered
        self._finding = self._finding or self._find()
        self.trouble = self._describe()
        if bool(self.trouble) != was_mixed:
            first = min(first, self._first_change())
        samples = [own.sample._replace(value=math.nan) if self.trouble else own.sample for own in self._recent[first:]]
        del self._recent[: -max(_WINDOW, 4 * added)]
        self._delivered = len(self._recent)
        return samples

    def _find(self) -> Finding | None:
        if len(self._changes) > _WINDOW:
            self._changes.clear()
        self._changes.update(self._changed)
        # A key that changes all the time is judged less and less often.
        keys = [key for key in sorted(self._changed) if _is_due(self._changes[key]) and not self._is_in_where(key)]
        self._changed.clear()
        if not keys:
            return None
        rows, columns = sorted(self._recent, key=lambda own: own.sample.time), {}
        for key in keys:
            texts = {"": 0}
            codes = [texts.setdefault(own.labels.get(key, ""), len(texts)) for own in rows]
            if len(texts) <= len(rows):
                columns[key] = Labels(np.array(codes), list(texts))
        times, values = np.array([own.sample.time for own in rows]), np.array([own.sample.value for own in rows])
        finding = find_machines(times, values, columns)
        return finding if finding.verdict == Verdict.SEVERAL else None

    def _is_in_where(self, key: str) -> bool:
        return any(labels_under(own, {key: ""}) for own in self._where)

    def _first_change(self) -> int:
        keys = self._finding.labels if self._finding else ()
        sources = [(own.sender, *map(own.labels.get, keys)) for own in self._recent]
        return next((at for at, own in enumerate(sources) if own != sources[0]), 0)

    def _describe(self) -> str | None:
        finding, names = self._finding, ""
        if len(self._named) > 1 and (self._has_returned or len(self._named) < _MESSAGE_IDS):
            (first, one), (second, other), *_ = self._named.values()
            names = f"{first!r:.200} or {second!r:.200}"
            differing = {key: [one[key], other[key]] for key in one if other.get(key, one[key]) != one[key]}
            naming = [key for key, texts in differing.items() if texts[0] in first and texts[1] in second]
            if not naming:
                return f"'{self._item}' comes from several senders, so its values are gaps; give {names} as item"
            finding = Finding(Verdict.SEVERAL, {key: differing[key] for key in naming[:2]})
        if not finding:
            return None
        return (
            f"'{self._item}' comes from several machines, told apart by the key {finding.describe()}, so its values "
            f"are gaps; choose one by adding {finding.choice(self._where)} to the signal"
            f"{names and f', or give {names} as item'}. "
            f"If all messages are of one machine, add {finding.denial(self._where)}"
        )


def _is_due(changes: int) -> bool:
    return changes <= _FIRST_CHANGES or changes.bit_count() == 1 or changes % _WINDOW == 0


def choice_among(labels: Sequence[Mapping[str, str]]) -> str:
    """The mend for several values without times in one message, if a key tells them apart."""
    keys = (key for key in labels[0] if len({own.get(key) for own in labels}) == len(labels))
    return next((f"; choose one by adding {where_line({key: labels[0][key]})} to the signal" for key in keys), "")
