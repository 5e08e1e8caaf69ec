"""The keys of an adviser: the rotors of one start, their target, and the limits on the way."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, PlainValidator, model_validator

from twin.assets.contract import AssetConfig
from twin.assets.steam_rotor.config import SteamRotorConfig
from twin.config import units
from twin.config.base import Bounds, ConfigModel, KeyedError, at_key, quantity
from twin.errors import suggest

TEMPERATURE = Bounds(units.TEMPERATURE, -50, 800)
_Speed = Annotated[float, quantity(units.SPEED, 1, 1e5)]
_Kelvin = Annotated[float, quantity(units.TEMPERATURE.difference, 0, 600)]
_Rate = Annotated[float, quantity(units.HEATING_RATE, 0.01 / 60, 2)]
_Price = Annotated[float, quantity(units.NUMBER, 1e-6, 1e15)]


def _targets(given: object) -> float | dict[str, float]:
    if not isinstance(given, dict):
        return TEMPERATURE.parse(given)
    targets = {}
    for asset, value in given.items():
        with at_key(asset):
            targets[asset] = TEMPERATURE.parse(value)
    return targets


class HoldConfig(ConfigModel):
    speed: _Speed
    """At which a plan may wait, within 3.5 % of the rated speed."""
    duration: Annotated[float, quantity(units.DURATION, 0, 86400)] = 0.0
    """The least time there. A plan may stay longer."""
    colder_than: Annotated[float, quantity(units.TEMPERATURE, -50, 800)] | None = None
    """The duration holds only for a start with a rotor below this mean temperature."""


class ShutdownConfig(ConfigModel):
    """The one that a start's life is counted with."""

    drop: Annotated[float, quantity(units.TEMPERATURE.difference, 1, 600)] = 150.0
    """By which the temperature falls."""
    rate: _Rate = 2 / 60
    """At which it falls."""


class AdviserConfig(ConfigModel):
    assets: list[str] = Field(min_length=1, max_length=8)
    """Rotors on one shaft, with one `step`. One that reads a pressure needs `rated_pressure`."""
    to: Annotated[float | dict[str, float], PlainValidator(_targets)]
    """The wall or steam temperature at the end: one for all rotors, or a table by asset."""
    load: Annotated[float, quantity(units.NUMBER, 0.01, 1.5)] = 1.0
    """The steam flow at the end, as a share of rated."""
    max_stress: Annotated[float, quantity(units.STRESS, 1, 1e4)] | None = None
    """Either way at every location, beside its own `stress_limit`. It also holds for eight hours after the plan."""
    max_rate: _Rate = 10 / 60
    """Of the temperature. Take it from the maker, like `max_acceleration` and `max_load_rate`."""
    confidence: Annotated[float, quantity(units.NUMBER, 0.5, 0.9999)] | None = None
    """The share of the ensemble that keeps all limits. Without it they hold for the nominal machine."""
    life_budget: Annotated[float, quantity(units.NUMBER, 1e-12, 0.5)] | None = None
    """The share of its life that the whole cycle may use."""
    hour_price: _Price | None = None
    """What an hour of starting costs. With both prices, in any one currency, the plan is the cheapest."""
    rotor_price: _Price | None = None
    """What the whole life is worth."""
    max_acceleration: Annotated[float, quantity(units.Kind("acceleration", "rpm/min", "300 rpm/min"), 1)] | None = None
    """Of the shaft. By default a tenth of the rated speed in a minute."""
    max_load_rate: Annotated[float, quantity(units.Kind("load rate", "1/min", "5 %/min"), 1e-4, 1)] = 0.05
    """Of the steam flow, as a share of rated."""
    run_up_flow: Annotated[float, quantity(units.NUMBER, 0.001, 0.5)] = 0.05
    """The share of the rated flow that turns the rotors without load."""
    holds: list[HoldConfig] = Field(default=[], max_length=6)
    """Speeds at which a plan may wait."""
    speed_bands: list[tuple[_Speed, _Speed]] = Field(default=[], max_length=20)
    """To be passed quickly: from the hold before one to the hold after it, the speed rises at `max_acceleration`."""
    min_bore_temperature: Annotated[float, quantity(units.TEMPERATURE, -50, 800)] | None = None
    """On reaching rated speed. Of a solid rotor, the centre's."""
    min_superheat: _Kelvin | None = None
    """While steam flows. If there is over 4 K too little now, the plan first heats at the present flow."""
    shutdown: ShutdownConfig = ShutdownConfig()
    """Assumed, not planned."""
    interval: Annotated[float, quantity(units.DURATION, 10, 3600)] = 120.0
    """How often the daemon plans again."""
    lag: Annotated[float, quantity(units.DURATION, 0, 3600)] = 0.0
    """How late the plant follows the advice."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if len(set(self.assets)) < len(self.assets):
            raise KeyedError("assets", "name each rotor once")
        if isinstance(self.to, dict) and set(self.to) != set(self.assets):
            raise KeyedError("to", f"give one temperature, or one for each of {', '.join(self.assets)}")
        if (self.hour_price is None) != (self.rotor_price is None):
            raise KeyedError("rotor_price" if self.hour_price else "hour_price", "is missing; give both prices")
        if self.load < self.run_up_flow:
            raise KeyedError("load", f"must be at least the run-up flow, {100 * self.run_up_flow:g} %")
        for low, high in self.speed_bands:
            if low >= high:
                raise KeyedError("speed_bands", "give the lower speed of each band first")
            for hold in (hold for hold in self.holds if low < hold.speed < high):
                raise KeyedError("holds", f"{hold.speed:g} rpm lies in the band from {low:g} to {high:g} rpm; move it")
        return self

    def target_of(self, asset: str) -> float:
        return self.to[asset] if isinstance(self.to, dict) else self.to

    def rotors(self, assets: Mapping[str, AssetConfig]) -> dict[str, SteamRotorConfig]:
        known = {name: asset for name, asset in assets.items() if isinstance(asset, SteamRotorConfig)}
        for name in (name for name in self.assets if name not in known):
            raise KeyedError("assets", f"no steam rotor '{name}'; {suggest(name, known)}")
        return {name: known[name] for name in self.assets}

    def check(self, assets: Mapping[str, AssetConfig], counts_fatigue: bool) -> None:
        """Against the rotors. A limit that could have no effect is refused."""
        rotors = self.rotors(assets)
        speeds = [rotor.rated_speed for rotor in rotors.values() if rotor.inputs.speed and rotor.rated_speed]
        has_flow = any(rotor.inputs.steam_flow for rotor in rotors.values())
        has_pressure = any(rotor.inputs.steam_pressure for rotor in rotors.values())
        for keys, is_there, what in (
            (("max_acceleration", "holds", "speed_bands", "min_bore_temperature"), speeds, "the input speed"),
            (("load", "max_load_rate", "run_up_flow"), has_flow, "the input steam_flow"),
            (("min_superheat",), has_pressure, "the input steam_pressure"),
            (("life_budget", "hour_price"), counts_fatigue, "a strain_life in its material"),
        ):
            for key in (key for key in keys if key in self.model_fields_set and not is_there):
                raise KeyedError(key, f"needs a rotor with {what}")
        order = [0.0, *sorted(hold.speed for hold in self.holds), *speeds[:1]]
        if self.holds and min(b - a for a, b in pairwise(order)) <= 0.05 * speeds[0]:
            raise KeyedError(
                "holds", "each must lie over 5 % of the rated speed from rest, from rated, and from the next"
            )
        if self.min_bore_temperature is not None and self.speed_bands and not self.holds:
            raise KeyedError("holds", "is missing; min_bore_temperature needs a speed to wait at")
        targets: dict[str, float] = {}
        for name, rotor in rotors.items():
            if rotor.step != rotors[self.assets[0]].step:
                raise KeyedError("assets", "rotors that are planned together need one step")
            if rotor.inputs.steam_pressure and not rotor.rated_pressure:
                raise KeyedError("assets", f"'{name}' reads a pressure, so a plan needs its rated_pressure; add that")
            if rotor.inputs.steam_flow and rotor.standstill.flow_below >= self.run_up_flow:
                raise KeyedError("run_up_flow", f"must be above standstill.flow_below of '{name}'")
            if targets.setdefault(rotor.driving_signal, self.target_of(name)) != self.target_of(name):
                raise KeyedError("to", f"rotors that share the signal {rotor.driving_signal} need one target")
        has_limit = any(place.stress_limit for rotor in rotors.values() for place in rotor.locations.values())
        if not (has_limit or self.max_stress or counts_fatigue):
            raise KeyedError("max_stress", "is missing; no location has a stress_limit, so nothing would limit a plan")
