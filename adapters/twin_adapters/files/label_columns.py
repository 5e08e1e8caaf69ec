"""Keeps the cells that may name a machine, and refuses a signal that has the rows of several."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from twin.errors import InputError
from twin_adapters.files.extract import Extract, RowLabels, Track, spans
from twin_adapters.files.names import key
from twin_adapters.files.picking import headings, label_places
from twin_adapters.files.spill import Spill, Stored
from twin_adapters.files.table import Table
from twin_adapters.machines import Finding, Labels, Verdict, find_machines

_MOST_LABELS = 2000


class LabelColumns:
    def __init__(self, table: Table, taken: Collection[int], spill: Spill) -> None:
        self.places = label_places(table, [*taken, *table.hidden])
        self._headings, self._spill = headings(table), spill
        self._texts = {at: [""] for at in self.places}
        self._chunks: list[dict[int, Stored | int]] = []

    def add(self, rows: pl.DataFrame) -> None:
        self._chunks.append({})
        for at, texts in list(self._texts.items()):
            cells = rows[str(at)]
            found = cells.unique(maintain_order=True).head(_MOST_LABELS + 1).to_list()
            texts[:] = dict.fromkeys([*texts, *found])
            if len(texts) > _MOST_LABELS:
                del self._texts[at]
            elif len(found) == 1:
                self._chunks[-1][at] = texts.index(found[0])
            else:
                self._chunks[-1][at] = self._spill.put(
                    cells.cast(pl.Enum(texts)).to_physical().cast(pl.Int16).to_numpy()
                )

    def keep(self, chunk: int, order: NDArray[np.intp], spill: Spill) -> list[RowLabels]:
        """Of a chunk that was added, the rows that `order` picks."""
        codes = self._chunks[chunk]
        return [
            RowLabels(
                self._headings[at], texts, own if isinstance(own := codes[at], int) else spill.put(own.read()[order])
            )
            for at, texts in self._texts.items()
        ]


def check_one_machine(signal: str, where: Mapping[str, str], extracts: Sequence[Extract]) -> list[str]:
    """Refuses the rows of several machines, in one file or in several. Gives a note where they only may be."""
    holders = [own for own in extracts if signal in own.tracks]
    tracks, notes = [own.tracks[signal] for own in holders], []
    if len(holders) == 1 and not any(len(own.texts) > 2 for run in tracks[0].runs for own in run.clock.labels):
        return []
    for after, until in spans(tracks):
        times, values, files, columns = _rows(tracks, after, until)
        finding = find_machines(times, values, columns)
        paths = list(dict.fromkeys(str(holders[at].path) for at in np.unique(files).tolist()))
        place = " and ".join(paths[:2]) + ", among others" * (len(paths) > 2)
        if finding.verdict == Verdict.SEVERAL:
            raise InputError(
                f"{place}: the signal '{signal}' has rows of several machines, told apart by the column "
                f"{finding.describe()}; choose one by adding {finding.choice(where)} to the signal. "
                f"If all rows are of one machine, add {finding.denial(where)}"
            )
        if finding.verdict == Verdict.PERHAPS_SEVERAL:
            notes.append(
                f"{signal}: the rows are taken to be of one machine. If the column {finding.describe()} "
                f"names several, add {finding.choice(where)} to the signal"
            )
        if len(paths) > 1 and _files_alternate(times, values, files).verdict == Verdict.SEVERAL:
            raise InputError(
                f"{place}: the rows of the signal '{signal}' alternate between the files, and each file has values "
                "of its own, like those of different machines; give only the files of one machine"
            )
    return notes[:1]


def _files_alternate(times: NDArray[np.int64], values: NDArray[np.float64], files: NDArray[np.int64]) -> Finding:
    """At a time that files share, only the later one counts, so that nothing is merged."""
    wins = np.diff(times, append=times[-1] + 1) > 0
    numbers = [str(number) for number in range(files.max() + 2)]
    return find_machines(times[wins], values[wins], {"file": Labels(files[wins] + 1, numbers)})


def _rows(
    tracks: Sequence[Track], after: int, until: int
) -> tuple[NDArray[np.int64], NDArray[np.float64], NDArray[np.int64], dict[str, Labels]]:
    """Times, values, the number of the track, and labels, all in the order of time."""
    times, values, files = [np.empty(0, np.int64)], [np.empty(0)], [np.empty(0, np.int64)]
    names, texts = dict[str, str](), defaultdict[str, dict[str, int]](lambda: {"": 0})
    parts, count = defaultdict[str, list[tuple[slice, NDArray[np.int32]]]](list), 0
    for number, track in enumerate(tracks):
        for run, own_times, start, stop in track.between(after, until):
            for heading, own_texts, stored in run.clock.labels:
                known = texts[name := names.setdefault(key(heading), heading)]
                codes = np.array([known.setdefault(text, len(known)) for text in own_texts], np.int32)
                own = codes[stored if isinstance(stored, int) else stored.read(start, stop)]
                parts[name].append((slice(count, count + len(own_times)), own))
            times.append(own_times)
            values.append(run.values.read(start, stop))
            files.append(np.full(len(own_times), number))
            count += len(own_times)
    order, columns = np.argsort(np.concatenate(times), kind="stable"), {}
    for name in (name for name in parts if len(texts[name]) > 2):
        codes = np.zeros(count, np.int32)
        for rows, own in parts[name]:
            codes[rows] = own
        columns[name] = Labels(codes[order], list(texts[name]))
    return np.concatenate(times)[order], np.concatenate(values)[order], np.concatenate(files)[order], columns
