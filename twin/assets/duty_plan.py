"""The duty on which forecasts rest: what the machine has done so far, or what the user plans."""

from typing import Annotated, NamedTuple

from twin.config import units
from twin.config.base import ConfigModel, quantity

HOURS_A_YEAR = 8760


class DutySoFar(NamedTuple):
    """Since the asset's first row, with what gaps were charged."""

    hours: float
    running_hours: float = 0.0
    starts: int = 0


class PlannedDuty(ConfigModel):
    starts_per_year: Annotated[float, quantity(units.NUMBER, 1, 100_000)]
    """Or flights. Each costs as much as the starts so far have on average."""
    running_hours_per_year: Annotated[float, quantity(units.NUMBER, 1, HOURS_A_YEAR)]
    """Each costs as much as the running hours so far have on average."""

    @property
    def starts_per_hour(self) -> float:
        return self.starts_per_year / HOURS_A_YEAR

    @property
    def running_share(self) -> float:
        return self.running_hours_per_year / HOURS_A_YEAR
