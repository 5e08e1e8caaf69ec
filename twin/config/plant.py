"""The plant file as a whole, and the references between its parts."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, StrictInt, model_validator

from twin.advice.config import AdviserConfig
from twin.alarms.config import AlarmConfig
from twin.assets.contract import AssetConfig
from twin.config.base import ConfigModel, Duration, KeyedError, Name, TimeZone, at_key, by_type
from twin.config.fault_tree import FaultTreeConfig
from twin.config.material import Material, built_in_names
from twin.config.signal import SignalConfig
from twin.errors import suggest
from twin.fault_trees.binding import DEFAULT_TREE, BoundTree, bind_trees
from twin.fault_trees.supply import Supply
from twin.ports import ServerConfig, SinkConfig, SourceConfig, Subscription
from twin.signals.rules import SignalRules

_RESERVED_NAMES = ("time", "signals", "sources", "sinks", "alarms", "daemon")
_MOST_ENTRIES = {
    "sources": 500,
    "sinks": 50,
    "servers": 50,
    "alarms": 20_000,
    "signals": 20_000,
    "assets": 2000,
    "fault_trees": 2000,
    "advisers": 500,
}
_MOST_MEMBERS_IN_ALL = 2_000_000


class EnsembleConfig(ConfigModel):
    members: StrictInt = Field(default=1000, ge=2, le=100_000)
    """How many are drawn, beside the nominal machine."""
    seed: StrictInt = Field(default=1, ge=0)
    """Fixes their draws."""


class StoreConfig(ConfigModel):
    retention: Duration = 30 * 86400.0
    """For raw samples and full-rate results. One row of results a day is kept for good."""
    rewind_horizon: Duration = 7 * 86400.0
    """A sample that is at most this far behind the engine still counts."""
    archive_retention: Duration | None = None
    """For the gridded inputs, from which an asset is counted again. By default they are kept for good."""


def _joined(signal: str, first: SignalRules, other: SignalRules) -> SignalRules:
    if (first.scale, first.kind.unit) != (other.scale, other.kind.unit):
        raise KeyedError(
            ("signals", signal), "two assets take it in per cent of different things; give each a signal of its own"
        )
    return replace(first, low=min(first.low, other.low), high=max(first.high, other.high))


class Plant(ConfigModel):
    timezone: TimeZone | None = None
    """Of times in files that carry no zone; by default UTC. The web page shows times in it too."""
    horizon: Duration = 8760 * 3600.0
    """How far the horizon failure probability looks ahead."""
    ensemble: EnsembleConfig = EnsembleConfig()
    """The variants of each asset that step together."""
    store: StoreConfig = StoreConfig()
    """What the state folder keeps."""
    sources: dict[Name, Annotated[SourceConfig, by_type("sources")]] = {}
    """Where live samples come from."""
    sinks: dict[Name, Annotated[SinkConfig, by_type("sinks")]] = {}
    """Where results are sent."""
    servers: dict[Name, Annotated[ServerConfig, by_type("servers")]] = {}
    """Where clients can ask for results."""
    alarms: dict[Name, AlarmConfig] = {}
    """Your own, and changes to the built-in ones."""
    signals: dict[Name, SignalConfig]
    """What is measured."""
    materials: dict[str, Material] = {}
    """Your own, beside the built-in ones."""
    assets: dict[Name, Annotated[AssetConfig, by_type("assets")]] = Field(min_length=1)
    """The parts that are followed."""
    fault_trees: dict[Name, FaultTreeConfig] = {}
    """Without any, the tree `plant` fails when any asset does."""
    advisers: dict[Name, AdviserConfig] = {}
    """They plan the starts of rotors."""

    @model_validator(mode="before")
    @classmethod
    def _not_too_many(cls, given: Any) -> Any:
        for key, most in _MOST_ENTRIES.items():
            if isinstance(given, dict) and isinstance(given.get(key), dict) and len(given[key]) > most:
                raise KeyedError(key, f"there may be {most:,} at most; split the plant over several daemons")
        return given

    @model_validator(mode="after")
    def _references_hold(self) -> Self:
        if self.ensemble.members * len(self.assets) > _MOST_MEMBERS_IN_ALL:
            problem = f"times {len(self.assets):,} assets may be {_MOST_MEMBERS_IN_ALL:,} at most"
            raise KeyedError(("ensemble", "members"), f"{problem}; lower it, or split the plant over several daemons")
        for name, asset in self.assets.items():
            with at_key("assets", name):
                self._check_asset(name, asset)
        for name in self.signals:
            with at_key("signals", name):
                self._check_address(name)
        for name in self.fault_trees:
            if name in self.assets or name in _RESERVED_NAMES:
                raise KeyedError(("fault_trees", name), "this name is taken; choose another")
        for name in self.advisers:
            with at_key("advisers", name):
                self._check_adviser(name)
        self.trees  # noqa: B018 - reading it checks each tree against the assets
        self.signal_rules  # noqa: B018 - reading it checks each signal against its assets
        return self

    def _check_asset(self, name: str, asset: AssetConfig) -> None:
        if name in (*_RESERVED_NAMES, DEFAULT_TREE):
            raise ValueError("this name is reserved; choose another")
        materials = [*self.materials, *built_in_names()]
        if asset.material is not None and asset.material not in materials:
            raise KeyedError("material", f"no material '{asset.material}'; {suggest(asset.material, materials)}")
        with at_key("material"):
            asset.check_material(self.material_of(name))
        for role, (signal, *_) in asset.expected_inputs().items():
            if signal not in self.signals:
                raise KeyedError(role, f"no signal '{signal}' in [signals]; {suggest(signal, self.signals)}")

    def _check_adviser(self, name: str) -> None:
        adviser = self.advisers[name]
        if name in (*self.assets, *self.fault_trees, *_RESERVED_NAMES, DEFAULT_TREE):
            raise ValueError("this name is taken; choose another")
        self.check_advice(adviser)
        for other in (other for other in self.advisers if other != name):
            for shared in sorted(set(adviser.assets) & set(self.advisers[other].assets)):
                raise KeyedError("assets", f"'{shared}' has the adviser '{other}' too; give each rotor one")
        for asset, rotor in adviser.rotors(self.assets).items():
            if not rotor.tells_running:
                raise KeyedError(
                    "assets", f"'{asset}' shows no starts; give it speed, steam_flow or starts.running_above"
                )

    def check_advice(self, adviser: AdviserConfig) -> None:
        adviser.check(self.assets, any(self.material_of(name).strain_life for name in adviser.rotors(self.assets)))

    def only(self, assets: Collection[str]) -> "Plant":
        """These assets with their own alarms and advisers, and no written fault tree."""
        left_out = tuple(f"{name}." for name in (*self.assets, *self.trees, *self.advisers) if name not in assets)
        built_in = {f"{asset}_{name}" for asset in assets for name in self.assets[asset].alarms()}
        alarms = {
            name: alarm
            for name, alarm in self.alarms.items()
            if (not alarm.result.startswith(left_out) if alarm.result else name in built_in)
            and not (alarm.suppress_when and alarm.suppress_when.result.startswith(left_out))
        }
        advisers = {name: adviser for name, adviser in self.advisers.items() if set(adviser.assets) <= set(assets)}
        kept: dict[str, Any] = {
            "assets": {name: self.assets[name] for name in assets},
            "alarms": alarms,
            "advisers": advisers,
        }
        fields: dict[str, Any] = {key: getattr(self, key) for key in Plant.model_fields if key != "fault_trees"}
        return Plant.model_construct(**fields | kept)

    def sources_of(self, asset: str) -> list[str]:
        return sorted({self.signals[signal].source or "" for signal in self.rules_of(asset)})

    def inputs_of(self, owner: str) -> list[str]:
        """The assets that a tree or an adviser rests on."""
        if owner in self.advisers:
            return self.advisers[owner].assets
        return sorted({result.asset for bound in self.trees[owner] for result in bound.results.values()})

    def _check_address(self, signal: str) -> None:
        if (source := self.signals[signal].source) is None:
            return
        if source not in self.sources:
            raise KeyedError("source", f"no source '{source}' in [sources]; {suggest(source, self.sources)}")
        self.sources[source].check(self._subscription(signal))

    def _subscription(self, name: str) -> Subscription:
        signal = self.signals[name]
        return Subscription(name, signal.address or "", signal.item, self.tag_of(name), signal.where)

    def tag_of(self, signal: str) -> str:
        return self.signals[signal].tag or signal

    def material_of(self, asset: str) -> Material:
        name = self.assets[asset].material
        return self.materials[name] if name in self.materials else Material.model_validate({"based_on": name})

    def subscriptions(self, source: str) -> list[Subscription]:
        """Only signals that an asset uses are read."""
        return [self._subscription(name) for name in self.signal_rules if self.signals[name].source == source]

    @cached_property
    def signal_rules(self) -> dict[str, SignalRules]:
        """Of the signals that assets use, with the widest range that any of them allows."""
        rules: dict[str, SignalRules] = {}
        for signal, own in (entry for by_signal in self._rules_by_asset.values() for entry in by_signal.items()):
            rules[signal] = _joined(signal, rules.get(signal, own), own)
        return rules

    def rules_of(self, asset: str) -> dict[str, SignalRules]:
        """Each asset screens a shared signal by what is possible for itself."""
        return self._rules_by_asset[asset]

    @cached_property
    def _rules_by_asset(self) -> dict[str, dict[str, SignalRules]]:
        found: dict[str, dict[str, SignalRules]] = {name: {} for name in self.assets}
        for name, rules in found.items():
            for expected in self.assets[name].expected_inputs().values():
                with at_key("signals", signal := expected.signal):
                    own = SignalRules.of(self.signals[signal], expected)
                rules[signal] = _joined(signal, rules.get(signal, own), own)
        return found

    @cached_property
    def trees(self) -> dict[str, list[BoundTree]]:
        """Each for every kind of probability that it has."""
        supply = Supply(self.assets, {name: self.material_of(name) for name in self.assets})
        return bind_trees(self.fault_trees, supply, self.horizon / 3600)
