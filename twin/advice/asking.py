"""A question to the adviser from the command line: its config, and the state that it begins from."""

import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from twin.advice.answers import Lead
from twin.advice.config import TEMPERATURE, AdviserConfig
from twin.advice.course import LONGEST_START, stored_course
from twin.advice.unit import Unit, rotor_of
from twin.assets.steam_rotor.config import SteamRotorConfig
from twin.config.base import Bounds, KeyedError
from twin.config.loading import PlantFile
from twin.config.toml_file import first_fault
from twin.config.units import NUMBER
from twin.errors import InputError, suggest
from twin.store.store import open_store
from twin.stored import stored_runners
from twin.times import to_iso
from twin_models.start_up.plan import FLOW, SPEED, TEMPERATURES


class Beginning(NamedTuple):
    lead: Lead
    time: int | None
    """Of the live state."""


def unit_for(file: PlantFile, assets: Sequence[str], targets: Sequence[str], flags: Mapping[str, Any]) -> Unit:
    """A rotor that has an adviser brings its limits and its fellows. `flags` are by key, and win over them."""
    plant = file.plant
    rotors = [name for name, asset in plant.assets.items() if isinstance(asset, SteamRotorConfig)]
    for name in (name for name in assets if name not in rotors):
        raise InputError(f"--asset: {file.path} has no steam rotor '{name}'; {suggest(name, rotors)}")
    advisers = [name for name, adviser in plant.advisers.items() if not assets or set(assets) & set(adviser.assets)]
    if len(advisers) > 1 or not (assets or advisers or len(rotors) == 1):
        raise InputError(f"--asset: name the rotors of one start; {file.path} has {', '.join(rotors) or 'none'}")
    written = tomllib.loads(file.text)["advisers"][advisers[0]] if advisers else {}
    named = list(dict.fromkeys([*assets, *written.get("assets", ())])) or rotors
    given = {key: value for key, value in flags.items() if value is not None}
    given |= {"to": by_asset("--to", targets, named)} if targets else {}
    if "to" not in written | given:
        raise InputError('--to is missing; give the temperature at the end, like --to "540 degC"')
    try:
        config = AdviserConfig.model_validate(written | given | {"assets": named})
        plant.check_advice(config)
    except (ValidationError, KeyedError) as error:
        key, message = first_fault(error) if isinstance(error, ValidationError) else (list(error.key), str(error))
        if key and key[0] in (*flags, "to", "assets") and (key[0] in given or key[0] not in written):
            raise InputError(f"--{key[0].replace('_', '-').replace('assets', 'asset')}: {message}") from None
        raise file.error(("advisers", *advisers, *key), message) from None
    return Unit(plant, config)


def by_asset(flag: str, texts: Sequence[str], assets: Sequence[str]) -> dict[str, str]:
    if len(texts) not in (1, len(assets)):
        raise InputError(f"{flag}: give it once, or once for each of {', '.join(assets)} in this order")
    return dict(zip(assets, [*texts] * len(assets), strict=False))


def from_temperature(unit: Unit, temperatures: Sequence[str], load: str | None, keeps_load: bool) -> Beginning:
    """At rest, unless a load is given or it is to cool down."""
    try:
        metal = {
            name: TEMPERATURE.parse(text) for name, text in by_asset("--from", temperatures, unit.config.assets).items()
        }
    except ValueError as error:
        raise InputError(f"--from: {error}") from None
    try:
        flow = None if load is None else Bounds(NUMBER, unit.config.run_up_flow, 1.5).parse(load)
    except ValueError as error:
        raise InputError(f"--from-load: {error}") from None
    if flow is not None and not unit.flows:
        raise InputError("--from-load needs a rotor with the input steam_flow")
    is_running = flow is not None or all(metal[name] > unit.config.target_of(name) for name in metal)
    present = unit.point(1.0, flow or 1.0, metal) if is_running else unit.point(0.0, 0.0, metal)
    target = unit.target.copy()
    if keeps_load and (target < present)[TEMPERATURES].all():
        target[FLOW] = present[FLOW]
    return Beginning(Lead(unit.from_uniform(metal, present, target)).recovered(), None)


def from_store(unit: Unit, state: Path, keeps_load: bool) -> Beginning:
    with open_store(state, writing=False) as store, store.transaction():
        runners = stored_runners(store, unit.plant, unit.rotors)
        now = min(runner.time or 0 for runner in runners.values())
        course = stored_course(unit, store, runners, now - LONGEST_START, now)
    for name in (name for name, runner in runners.items() if runner.report().degraded):
        raise InputError(
            f"'{name}' is degraded at {to_iso(now)}, so its temperatures are in doubt; wait, or give --from"
        )
    starts = rotor_of(runners[unit.config.assets[0]]).starts
    present, target = course.values[-1], unit.target.copy()
    is_cooling = present[SPEED] > 0.5 and bool((target < present)[TEMPERATURES].all())
    if keeps_load and is_cooling and present[FLOW] >= unit.config.run_up_flow:
        target[FLOW] = present[FLOW]
    is_recent = starts.latest is not None and now - starts.latest.running_at <= LONGEST_START
    is_start = starts.running is False or (is_recent and not is_cooling and target[FLOW] >= present[FLOW] - 0.1)
    lead = Lead(unit.from_state(runners, target, course, is_start))
    return Beginning(lead.recovered(), now)
