"""Tells whether the labels beside a signal's values, in a table or in messages, are those of several machines.

The rows of a second machine come in addition to those of the first, and each has a course of its own.
A state, a shift or a comment replaces the label before it, and a counter or a message id does not return.
"""

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from difflib import get_close_matches
from enum import IntEnum
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.times import HOUR

ANY = "*"
"""As a value in `where`, it says that the column or key does not tell machines apart."""
_QUICK_RETURN = 2 * HOUR  # one machine does not keep leaving a state and returning to it faster
_ENOUGH_RETURNS = 8
_LEAST_JUMP = 0.005
_MOST_PAIRED = 4


class Verdict(IntEnum):
    ONE = 0
    PERHAPS_SEVERAL = 1
    SEVERAL = 2


class Labels(NamedTuple):
    """A column or a key. Each row's code is the place of its label in `texts`, where 0 stands for none."""

    codes: NDArray[np.integer]
    texts: Sequence[str]


class Finding(NamedTuple):
    verdict: Verdict
    labels: dict[str, list[str]]
    """The one or two columns or keys that tell the machines apart, with their labels. The first ones go together."""

    def describe(self) -> str:
        return " and ".join(f"{key!r:.80} ({listed(texts)})" for key, texts in self.labels.items())

    def choice(self, where: Mapping[str, str]) -> str:
        return where_line({**where, **{key: texts[0] for key, texts in self.labels.items()}})

    def denial(self, where: Mapping[str, str]) -> str:
        return where_line({**where, **dict.fromkeys(self.labels, ANY)})


def where_line(where: Mapping[str, str]) -> str:
    """As it is written in a plant file."""

    def string(text: str) -> str:
        return json.dumps(text[:200], ensure_ascii=not text.isprintable())

    keys = (key if re.fullmatch(r"[\w-]{1,200}", key, re.ASCII) else string(key) for key in where)
    return (
        f"where = {{ {', '.join(f'{key} = {string(text)}' for key, text in zip(keys, where.values(), strict=True))} }}"
    )


def listed(texts: Sequence[str]) -> str:
    return ", ".join(f"{text!r:.60}" for text in texts[:4]) + ", ..." * (len(texts) > 4)


def plain_label(text: str) -> str:
    """Unit 1 may be written as 1.0."""
    return re.sub(r"^(\d+)[.,]0$", r"\1", text.strip())


def meant_key(key: str, label: str, others: Mapping[str, Iterable[str]]) -> str | None:
    """For a key of `where` that the data lack: another one with a similar name, or with labels like this one."""
    names = {other.casefold(): other for other in others}
    similar = [names[own] for own in get_close_matches(key.casefold(), names, n=1, cutoff=0.75)]
    alike = (other for other, texts in others.items() if _stem(label) in set(map(_stem, texts)) - {""})
    return next(alike, similar[0] if similar else None)


def find_machines(times: NDArray[np.int64], values: NDArray[np.float64], columns: Mapping[str, Labels]) -> Finding:
    """The rows are sorted by time. Of several columns that fit, one of names goes before one of numbers."""
    used = {key: _used(own) for key, own in columns.items()}
    keys = sorted(
        (key for key, texts in used.items() if len(texts) > 1),
        key=lambda key: (not _are_numbered(used[key]), _stem(used[key][0]) == "", len(used[key])),
    )
    best, best_rank = Finding(Verdict.ONE, {}), (Verdict.ONE, True)
    for group, codes in _alone_and_in_pairs(keys, columns):
        rows = np.flatnonzero((codes > 0) & np.isfinite(values))
        own = _Rows(times[rows], values[rows], codes[rows])
        rank = own.judge(all(_are_numbered(used[key]) for key in group)), own.has_one_value_a_time
        if rank > best_rank:
            firsts = {key: columns[key].texts[columns[key].codes[rows[0]]] for key in group}
            best = Finding(rank[0], {key: list(dict.fromkeys([firsts[key], *used[key]])) for key in group})
            best_rank = rank
        if rank == (Verdict.SEVERAL, True):
            break
    return best


def _used(labels: Labels) -> list[str]:
    return [labels.texts[code] for code in np.flatnonzero(np.bincount(labels.codes)).tolist() if code]


def _stem(label: str) -> str:
    return re.sub(r"[\d\W_]", "", label.casefold())


def _are_numbered(texts: Collection[str]) -> bool:
    """Like GT1 and GT2."""
    return len(stems := set(map(_stem, texts))) == 1 and stems != {""} and all(re.search(r"\d", own) for own in texts)


def _alone_and_in_pairs(
    keys: Sequence[str], columns: Mapping[str, Labels]
) -> Iterator[tuple[Sequence[str], NDArray[np.integer]]]:
    """It may take both a site and a unit to name a machine."""
    yield from (([key], columns[key].codes) for key in keys)
    changing = [key for key in keys if np.mean(np.diff(columns[key].codes) != 0) > 0.1]
    for pair in combinations(changing[:_MOST_PAIRED], 2):
        one, other = (columns[key].codes.astype(np.int64) for key in pair)
        yield pair, (one * (other.max() + 1) + other) * (one * other > 0)


class _Rows:
    """A signal's rows in the order of time, with their labels."""

    def __init__(self, times: NDArray[np.int64], values: NDArray[np.float64], codes: NDArray[np.integer]) -> None:
        codes = codes.astype(np.min_scalar_type(-1 - int(codes.max(initial=0))))  # small numbers sort faster
        order = np.argsort(codes, kind="stable")
        self.has_one_value_a_time = True
        """Whether that is so within each label, but for a few times."""
        if (is_same_time := np.diff(times) == 0).any():
            is_repeat = (np.diff(codes[order]) == 0) & (np.diff(times[order]) == 0)
            self.has_one_value_a_time = bool((is_repeat & (np.diff(values[order]) != 0)).sum() <= len(codes) / 20)
            is_new = np.r_[True, ~is_same_time | (np.diff(codes) != 0)]
            times, values, codes = times[is_new], values[is_new], codes[is_new]
            order = np.argsort(codes, kind="stable")
        self._times, self._values, self._codes = times, values, codes
        self._previous = np.full(len(order), -1)
        """For each row, the one before it that has the same label."""
        self._previous[order[1:]] = np.where(np.diff(codes[order]) == 0, order[:-1], -1)
        self._labels = int(np.count_nonzero(self._previous < 0))
        self._returns = np.flatnonzero((self._previous >= 0) & (self._previous < np.arange(len(order)) - 1))
        """The rows at which a label comes back after another one."""

    def judge(self, are_numbered: bool) -> Verdict:
        times, values, returns = self._times, self._values, self._returns
        if not len(returns):
            is_in_blocks = are_numbered and 1 < self._labels <= len(times) / 3
            return Verdict.PERHAPS_SEVERAL if is_in_blocks else Verdict.ONE
        if self._share_times():
            return Verdict.SEVERAL

        left, share = self._previous[returns], len(returns) / len(times)
        is_enough = len(returns) >= _ENOUGH_RETURNS or (share >= 0.3 and len(returns) >= (2 if are_numbered else 3))
        jump, own_change = _sizes(values[returns] - values[returns - 1], values[returns] - values[left])
        is_apart = jump > own_change * max(1.2, 1 + 4 / np.sqrt(len(returns)))  # by more than chance
        is_large = are_numbered or jump > _LEAST_JUMP * np.abs(values[returns]).mean()
        if not (is_enough and is_apart and is_large) or (share < 0.2 and self._is_repeated_hour()):
            return Verdict.ONE

        away, since_other = times[returns] - times[left], times[returns] - times[returns - 1]
        is_quick = np.median(away) < _QUICK_RETURN
        if self._keep_their_pace() and self._has_lone_rows():
            come_together = np.mean(since_other <= 0.02 * away) > 0.9 - 1 / self._labels
            return Verdict.SEVERAL if is_quick or come_together or are_numbered else Verdict.PERHAPS_SEVERAL
        if not is_quick or jump < 3 * own_change:
            return Verdict.ONE
        # Machines that report on change follow each other at random, and their rows are on no common grid.
        steps = np.diff(times)
        is_random = share >= 0.3 and len(returns) >= 20 and np.mean(_are_alike(steps, np.median(steps))) < 0.6
        if is_random or (are_numbered and (share >= 0.15 or self._has_lone_rows())):
            return Verdict.SEVERAL
        return Verdict.PERHAPS_SEVERAL if are_numbered else Verdict.ONE

    def _share_times(self) -> bool:
        """Whether many times have several values, and the labels sort them out."""
        count, is_later = len(self._codes), np.diff(self._times) > 0
        conflicts = np.count_nonzero(~is_later & (np.diff(self._values) != 0))
        # A historian may write the old and the new state at the time of a change. Then no label changes between times.
        return bool(
            self.has_one_value_a_time
            and conflicts >= max(2, count / 5)
            and count >= self._labels * max(2, 0.3 * (is_later.sum() + 1))
            and np.count_nonzero(np.diff(self._codes)[is_later]) >= max(1, is_later.sum() / 4)
        )

    def _is_repeated_hour(self) -> bool:
        """Where a local clock is put back, the two passes of the hour look like two machines."""
        times, returns = self._times, self._returns
        is_dense = len(returns) > 0.8 * np.ptp(returns) and np.mean(times[returns] == times[returns - 1]) > 0.4
        return bool(is_dense and np.ptp(times[returns]) <= HOUR)

    def _has_lone_rows(self) -> bool:
        """The rows of the slowest machine stand alone. A state has a row where it begins and one at its end."""
        _, label, rows = np.unique(self._codes, return_inverse=True, return_counts=True)
        returns = np.bincount(label[self._returns], minlength=len(rows))
        return bool(((returns >= 0.65 * (rows - 1)) & (returns >= len(self._returns) / (2 * len(rows)))).any())

    def _keep_their_pace(self) -> bool:
        """Whether two labels or more keep their usual spacing, in time or in rows, across the rows of the others."""
        times, codes, previous, returns = self._times, self._codes, self._previous, self._returns
        following = np.full(len(codes), -1)
        following[previous[previous >= 0]] = np.flatnonzero(previous >= 0)
        left = previous[returns]
        has_earlier = previous[left] >= 0
        first, second = np.where(has_earlier, previous[left], returns), np.where(has_earlier, left, following[returns])
        is_steady = (second >= 0) & (
            (second - first == returns - left) | _are_alike(times[returns] - times[left], times[second] - times[first])
        )
        _, label = np.unique(codes[returns], return_inverse=True)
        steady, known = np.bincount(label, is_steady), np.bincount(label, second >= 0)
        is_regular = steady >= 0.75 * known
        return bool(np.count_nonzero(is_regular) > 1 and steady[is_regular].sum() >= max(1, 0.6 * known.sum()))


def _sizes(jumps: NDArray[np.float64], own_changes: NDArray[np.float64]) -> tuple[float, float]:
    """Their means, or their root mean squares where those differ more, as when machines part only for a while."""
    both = np.abs([jumps, own_changes]).clip(max=1e100)
    mean, root = both.mean(axis=1).tolist(), np.sqrt((both**2).mean(axis=1)).tolist()
    return (root[0], root[1]) if root[0] * mean[1] > mean[0] * root[1] else (mean[0], mean[1])


def _are_alike(steps: NDArray[np.int64], others: NDArray[np.int64] | np.floating) -> NDArray[np.bool_]:
    return np.asarray(np.abs(steps - others) <= 0.3 * np.maximum(steps, others))
