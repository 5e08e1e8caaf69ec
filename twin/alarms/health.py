"""What the daemon finds wrong with itself."""

import contextlib
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
from cryptography import x509

from twin.alarms import definitions
from twin.alarms.board import Board
from twin.config.plant import Plant
from twin.results import COUNT, FLAG, Plain, ResultName, ResultRow
from twin.store.store import Store
from twin.times import DAY, SECOND, from_datetime, to_iso

_LEAST_FREE_BYTES = 10**9
_CERTIFICATE_NOTICE = 30 * DAY
_CERTIFICATE_KEYS = ("certificate", "server_certificate", "ca_file")
_MOST_UNSENT_ROWS = 1000
_RECOVERY = 60 * SECOND


class Health:
    def __init__(self, plant: Plant, store: Store) -> None:
        self._plant, self._store = plant, store
        self._expiry: tuple[int, str] | None = None
        self._counted: list[str] | None = None
        self._excused: dict[str, int] = {}
        """When each asset was last cut off from a source."""

    def _excuse(self, down: list[str], doubtful: Mapping[str, bool], now: int) -> None:
        """A dead link degrades all behind it for a while, and has its own alarm. What was wrong before still counts."""
        for name in self._plant.assets if down else ():
            if name not in (self._counted or ()) and not set(down).isdisjoint(self._plant.sources_of(name)):
                self._excused[name] = now
        self._excused = {
            name: time for name, time in self._excused.items() if now - time < _RECOVERY or doubtful.get(name) is False
        }

    def look_at_certificates(self) -> None:
        configs = (*self._plant.sources.values(), *self._plant.sinks.values(), *self._plant.servers.values())
        named = [path for config in configs for key in _CERTIFICATE_KEYS if (path := getattr(config, key, None))]
        named += [path for config in configs for path in getattr(config, "client_certificates", ())]
        kept = [path for suffix in ("pem", "der") for path in self._store.folder.glob(f"*/*/*.{suffix}")]
        self._expiry = min(_expiries([*named, *kept]), default=None)

    def judge(
        self, board: Board, links: Mapping[str, Plain], doubtful: Mapping[str, bool], failed: list[str], now: int
    ) -> None:
        """`doubtful` says of each asset that is degraded or late whether it still lacks data."""
        down = [name for name in self._plant.sources if links.get(f"sources.{name}.connected") is False]
        for name in self._plant.sources:
            trouble = str(links[f"sources.{name}.trouble"] or "not connected yet") if name in down else None
            board.judge(definitions.source_alarm(name), trouble, now)
        if self._counted is None:
            alarm = board.alarms.get(definitions.DEGRADED)
            self._counted = list(doubtful) if alarm and alarm.cause.holds else []
        self._excuse(down, doubtful, now)
        self._counted = [name for name in doubtful if name not in self._excused]
        board.judge(definitions.DEGRADED, _listed(self._counted), now)
        board.judge(definitions.STOPPED, _listed(failed), now)
        for name, totals in self._store.outbox.totals().items():
            trouble = str(links.get(f"sinks.{name}.trouble") or "") if totals.backlog else ""
            trouble = trouble or ("it is too slow" if totals.backlog > _MOST_UNSENT_ROWS else "")
            board.judge(definitions.sink_alarm(name), trouble or None, now)
        free = shutil.disk_usage(self._store.folder).free
        board.judge(definitions.DISK, f"{free / 1e9:.1f} GB free" if free < _LEAST_FREE_BYTES else None, now)
        expiry = self._expiry if self._expiry and self._expiry[0] < now + _CERTIFICATE_NOTICE else None
        board.judge(definitions.CERTIFICATE, expiry and f"{expiry[1]} on {to_iso(expiry[0])[:10]}", now)

    def row(self, board: Board, links: Mapping[str, Plain], times: Iterable[int | None], now: int) -> ResultRow:
        """The daemon's own results, at the time of the wall clock."""
        states = [alarm.state for alarm in board.alarms.values()]
        values = {
            ResultName("daemon", "", "lag", "s"): max((now - t for t in times if t is not None), default=np.nan)
            / SECOND,
            ResultName("daemon", "", "disk_free", "GB"): shutil.disk_usage(self._store.folder).free / 1e9,
            ResultName("daemon", "", "active_alarms", COUNT): sum(state.is_active for state in states),
            ResultName("daemon", "", "unacknowledged_alarms", COUNT): sum(state.is_unacknowledged for state in states),
        }
        for owner, names in (("sources", self._plant.sources), ("sinks", self._plant.sinks)):
            for name in (name for name in names if f"{owner}.{name}.connected" in links):
                values[ResultName(owner, name, "connected", FLAG)] = bool(links[f"{owner}.{name}.connected"])
                if owner == "sources":
                    values[ResultName(owner, name, "samples", COUNT)] = float(links.get(f"sources.{name}.samples") or 0)
        for name, totals in self._store.outbox.totals().items():
            values |= {ResultName("sinks", name, key, COUNT): count for key, count in totals._asdict().items()}
        return ResultRow("daemon", now, tuple(values), np.array(list(values.values()), float))


def _listed(names: list[str]) -> str | None:
    return ", ".join(names[:10]) + (" and others" if len(names) > 10 else "") or None


def _expiries(paths: Iterable[Path]) -> Iterator[tuple[int, str]]:
    for path in paths:
        with contextlib.suppress(OSError, ValueError):  # a key, or a file that its adapter has complained of
            data = path.read_bytes()
            found = (
                x509.load_pem_x509_certificates(data) if b"-----" in data else [x509.load_der_x509_certificate(data)]
            )
            # A bundle of authorities may hold old ones that nothing uses.
            yield max(from_datetime(certificate.not_valid_after_utc) for certificate in found), path.name
