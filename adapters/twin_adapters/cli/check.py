"""`twin check`"""

import asyncio
import math
import secrets
import tempfile
from pathlib import Path

from twin.config.loading import PlantFile
from twin.errors import InputError
from twin.live.probe import Probe, read_once
from twin.live.wiring import build_outputs, build_sources, outputs_of, require_sources
from twin.replay import fresh_engine
from twin.results import Plain
from twin.times import to_iso
from twin_adapters.cli.output import format_value, print_doubts, print_json, print_table, say
from twin_adapters.cli.plant import load

_PATIENCE_SECONDS = 15


def check_plant(path: Path, connect: bool, state: Path | None, as_json: bool) -> None:
    file = load(path)
    plant, engine = file.plant, fresh_engine(file)
    values: dict[str, Plain] = {
        "valid": True,
        "assets": len(plant.assets),
        "signals": len(plant.signal_rules),
    }
    notes = [
        f"the signal {name} is not read, since no asset uses it"
        for name in plant.signals
        if name not in plant.signal_rules
    ]
    for name, asset in plant.assets.items():
        material = plant.material_of(name)
        estimates = asset.estimates(material)
        values[f"{name}.estimated"] = bool(estimates)
        notes += [f"{name} rests on estimates of {', '.join(estimates)}"] if estimates else []
        notes += [f"{name} gives no {lack}" for lack in asset.lacks(material)]
    values["alarms"] = len(outputs_of(file)[1])
    if not as_json:
        trees = ", ".join(tree.name for tree in engine.trees) or "none"
        say(f"{path} is valid. Assets: {', '.join(plant.assets)}. Fault trees: {trees}.")
    for note in notes:
        say(f"note: {note}", stderr=as_json)
    print_doubts({name: asset.doubts() for name, asset in plant.assets.items()}, stderr=as_json)
    if connect:
        with tempfile.TemporaryDirectory() as scratch:
            # Building them reads their secrets and certificates, and contacts nothing.
            build_outputs(file, secrets.token_hex(6), Path(scratch), *outputs_of(file))
        values |= _read_signals(file, state, as_json)
    if as_json:
        print_json(values)


def _read_signals(file: PlantFile, state: Path | None, as_json: bool) -> dict[str, Plain]:
    plant = file.plant
    require_sources(file)
    with tempfile.TemporaryDirectory() as scratch:
        sources = build_sources(file, secrets.token_hex(6), state or Path(scratch), probing=True)
        probes = {name: Probe([given.signal for given in plant.subscriptions(name)]) for name in sources}
        asyncio.run(read_once(probes, sources, _PATIENCE_SECONDS))
        has_own_certificates = any(Path(scratch).rglob("*.*"))

    values: dict[str, Plain] = {}
    lines, faults = [], []
    for name, rules in plant.signal_rules.items():
        signal = plant.signals[name]
        probe = probes[signal.source or ""]
        if (sample := probe.samples.get(name)) and math.isfinite(sample.value):
            values |= {f"signals.{name}.value": sample.value, f"signals.{name}.time": to_iso(sample.time)}
            lines.append([name, to_iso(sample.time), format_value(sample.value), signal.unit])
            if not rules.low <= sample.value * rules.scale + rules.offset <= rules.high:
                faults.append(f"signals.{name}: {sample.value:g} {signal.unit} is outside its range; check its unit")
        elif "" in probe.troubles:
            faults.append(f"sources.{signal.source}: {probe.troubles['']}")
        else:
            cause = "its value is bad" if sample else f"nothing came within {_PATIENCE_SECONDS} s"
            faults.append(f"signals.{name}: {cause}; {'; '.join(probe.troubles.values()) or 'check its address'}")
    if lines and not as_json:
        print_table("live values", ["signal", "time", "value", "unit"], lines)
    if faults and has_own_certificates:
        faults.append("certificates are kept only with --state; give the daemon's folder")
    if faults:
        raise InputError(f"{file.path}: " + "\n  ".join(dict.fromkeys(faults)))
    return values
