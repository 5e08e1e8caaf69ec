"""What was done to a part, such as an inspection or a renewal; and corrections of its data."""

import enum
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

from twin.times import NEVER, to_iso

ALL = "*"
"""As a location or a mechanism that is renewed: every one, also those that the plant file gains later."""


class Work(enum.StrEnum):
    INSPECTION = "inspection"
    REPAIR = "repair"
    EXCHANGE = "exchange"
    OVERHAUL = "overhaul"
    STRIKE = "strike"
    ROLLBACK = "rollback"

    @property
    def corrects_data(self) -> bool:
        """It says nothing about the part itself."""
        return self in (Work.STRIKE, Work.ROLLBACK)


@dataclass(frozen=True)
class Finding:
    """Lengths are in m."""

    location: str
    length: float | None
    """None if nothing was found."""
    a50: float | None
    a90: float | None
    sizing: float


@dataclass(frozen=True)
class Record:
    """It says itself what it does, so that its effect outlasts any later default."""

    NOW: ClassVar[int] = NEVER
    """As the time of one that is not entered yet: its asset's present."""

    work: Work
    asset: str
    time: int
    """Data time. It acts after the row of that time."""
    findings: list[Finding] = field(default_factory=list)
    renewed: dict[str, list[str]] = field(default_factory=dict)
    """By location: the mechanisms that begin anew."""
    by: str = ""
    comment: str = ""
    number: int = 0
    signal: str = ""
    """That a strike calls bad, from `time` to `until`."""
    until: int = 0
    """For a rollback, how far the asset had come."""

    @staticmethod
    def of(saved: dict[str, Any]) -> "Record":
        findings = [Finding(**own) for own in saved["findings"]]
        return replace(Record(**saved), work=Work(saved["work"]), findings=findings)

    def renews(self, location: str, mechanism: str) -> bool:
        return any(own in self.renewed.get(place, ()) for place in (location, ALL) for own in (mechanism, ALL))

    @property
    def locations(self) -> set[str]:
        """Those that it names."""
        return {*self.renewed, *(finding.location for finding in self.findings)} - {ALL}

    @property
    def effect(self) -> str:
        if self.work is Work.STRIKE:
            return f"{self.signal} is marked as bad from {to_iso(self.time)} to {to_iso(self.until)}"
        if self.work is Work.ROLLBACK:
            return f"taken back from {to_iso(self.until)}"
        found = {
            f.location: "nothing found" if f.length is None else f"a crack of {1e3 * f.length:g} mm"
            for f in self.findings
        }
        names = {place: "everything" if ALL in own else " and ".join(own) for place, own in self.renewed.items()}
        parts = found | {place: f"{own} renewed" for place, own in names.items()}
        return "; ".join(text if place in ("", ALL) else f"{place}: {text}" for place, text in parts.items())


@dataclass(frozen=True)
class Order:
    """To the ledger, which obeys all of it or none."""

    entered: list[Record]
    withdrawn: int | None = None
    why: str = ""

    @staticmethod
    def of(saved: dict[str, Any]) -> "Order":
        return replace(Order(**saved), entered=[Record.of(own) for own in saved["entered"]])
