"""All of a plant's alarms: the user's, those that its assets bring, and the daemon's on itself."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from twin.alarms.config import AlarmConfig, ConditionConfig
from twin.alarms.model import Definition, Limits
from twin.config.base import KeyedError, at_key
from twin.config.plant import Plant
from twin.config.units import NUMBER, Kind, kind_in, parse_quantity
from twin.errors import suggest
from twin.results import COUNT, FLAG, ResultName
from twin.times import from_seconds

DEGRADED, STOPPED, DISK, CERTIFICATE = "results_degraded", "asset_stopped", "disk_nearly_full", "certificate_expiring"


def source_alarm(source: str) -> str:
    return f"source_{source}_down"


def sink_alarm(sink: str) -> str:
    return f"sink_{sink}_behind"


def _own_alarms(plant: Plant) -> dict[str, tuple[str, dict[str, Any]]]:
    sources = {
        source_alarm(name): (f"The source {name} is down", "high", "30 s", "Check the server and the network.")
        for name in plant.sources
        if plant.subscriptions(name)
    }
    sinks = {
        sink_alarm(name): (f"Results pile up for the sink {name}", "low", "15 min", "Check the sink's server.")
        for name in plant.sinks
    }
    others = {
        DEGRADED: ("Results are degraded or late", "medium", "60 s", "Do not rely on them. Check the signals."),
        STOPPED: ("An asset has stopped", "high", "0 s", "See the daemon's log, and restart it."),
        DISK: ("The store's disk is nearly full", "high", "0 s", "Free some space, or shorten store.retention."),
        CERTIFICATE: ("A certificate is about to expire", "low", "0 s", "Renew it."),
    }
    return {
        name: (summary, {"priority": priority, "on_delay": delay, "action": action})
        for name, (summary, priority, delay, action) in (sources | sinks | others).items()
    }


def definitions(plant: Plant, results: Sequence[ResultName]) -> list[Definition]:
    known, own = {str(name): name for name in results}, _own_alarms(plant)
    configs = {name: AlarmConfig.model_validate(keys) for name, (_, keys) in own.items()}
    for asset in plant.assets:
        for name, keys in plant.assets[asset].alarms().items():
            if (result := f"{asset}.{keys['result']}") in known:
                configs[f"{asset}_{name}"] = AlarmConfig.model_validate(keys | {"result": result})
    built_in = configs.keys() - plant.alarms.keys()
    for name, given in plant.alarms.items():
        if name in own and given.model_fields_set & {"result", "above", "below", "deadband", "suppress_when"}:
            raise KeyedError(("alarms", name), "the daemon's own alarms have no result or limits; choose another name")
        if name not in configs and given.result is None:
            raise KeyedError(("alarms", name), f"give it a result, or name a built-in alarm; {suggest(name, configs)}")
        is_alike = name in configs and _nominal(given.result) in ("", _nominal(configs[name].result))
        base = configs[name] if is_alike else AlarmConfig()
        configs[name] = base.model_copy(update={key: getattr(given, key) for key in given.model_fields_set})

    found = []
    for name, config in configs.items():
        with at_key("alarms", name):
            limits = None if name in own else _limits(config, config.deadband, known)
            with at_key("suppress_when"):
                suppress_when = _limits(config.suppress_when, None, known) if config.suppress_when else None
            if limits and limits.result.endswith("limit_probability") and known[limits.result].owner in plant.assets:
                limits = _resolvable(limits, plant.ensemble.members, may_move=name not in plant.alarms)
        summary, owner = (_in_words(limits), known[limits.result].owner) if limits else (own[name][0], "daemon")
        on, off, shelve = map(from_seconds, (config.on_delay, config.off_delay, config.max_shelve))
        texts, is_built_in = (summary, config.priority, config.action), name in built_in
        if config.enabled:
            found.append(Definition(name, *texts, owner, limits, suppress_when, on, off, shelve, is_built_in))
    return found


def _nominal(result: str | None) -> str:
    return re.sub(r"\.p\d\d$", "", result or "")


def _resolvable(limits: Limits, members: int, may_move: bool) -> Limits:
    """A counted probability is never below half a member."""
    floor = 0.5 / (members + 1)
    if limits.above - limits.deadband > floor:
        return limits
    if not may_move:
        raise ValueError(f"it could never clear, since {members} members give at least {floor:.2g}; raise the limit")
    above = max(limits.above, 2 * floor)
    return replace(limits, above=above, deadband=above - 1.5 * floor)


def _limits(config: AlarmConfig | ConditionConfig, deadband: object, known: Mapping[str, ResultName]) -> Limits:
    if (result := known.get(config.result or "")) is None:
        raise KeyedError("result", f"no result '{config.result}'; {suggest(config.result or '', known)}")
    is_plain = result.unit in ("", COUNT, FLAG)
    kind = NUMBER if is_plain else kind_in(result.unit)
    kind = kind.difference if result.unit == "K" else kind

    def number(key: str, given: object, kind: Kind, otherwise: float) -> float:
        with at_key(key):
            return otherwise if given is None else parse_quantity(given, kind)

    above, below = number("above", config.above, kind, math.inf), number("below", config.below, kind, -math.inf)
    band = number("deadband", deadband, kind.difference, 0.0)
    if config.above is None and config.below is None:
        if result.unit != FLAG:
            raise ValueError("give it a limit: above, below, or both")
        above = 0.5
    if band < 0 or below + band >= above - band:
        raise ValueError("it could never clear; `below` must be under `above`, by over twice the deadband")
    return Limits(str(result), result.unit, above, below, band)


def _in_words(limits: Limits) -> str:
    if limits.unit == FLAG:
        return f"{limits.result} is {'true' if limits.above < 1 else 'false'}"
    sides = (("below", limits.below), ("above", limits.above))
    return f"{limits.result} is " + " or ".join(
        f"{side} {with_unit(v, limits)}" for side, v in sides if math.isfinite(v)
    )


def with_unit(value: float, limits: Limits) -> str:
    return f"{value:.4g}" + ("" if limits.unit in ("", COUNT, FLAG) else " " + limits.unit.replace("degC", "°C"))
