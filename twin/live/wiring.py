"""Builds the sources, sinks and servers that a plant file names."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from twin.alarms.definitions import definitions
from twin.alarms.model import Definition
from twin.config.loading import PlantFile
from twin.engine.catalogue import catalogue
from twin.errors import InputError
from twin.ports import OutputContext, Server, Sink, Source, SourceContext
from twin.results import ResultName


def require_sources(file: PlantFile) -> None:
    for signal in file.plant.signal_rules:
        if file.plant.signals[signal].source is None:
            raise file.error(("signals", signal), "has no source; to read it live, give it a source and an address")


def build_sources(file: PlantFile, identity: str, state: Path, probing: bool = False) -> dict[str, Source]:
    sources = {}
    for name, config in file.plant.sources.items():
        if subscriptions := file.plant.subscriptions(name):
            with placed(file, "sources", name):
                sources[name] = config.build(
                    subscriptions, SourceContext(name, identity, state / "sources" / name, probing)
                )
    return sources


def outputs_of(file: PlantFile) -> tuple[Sequence[ResultName], Sequence[Definition]]:
    with file.reporting():
        results = catalogue(file.plant).results
        return results, definitions(file.plant, results)


def build_outputs(
    file: PlantFile, identity: str, state: Path, results: Sequence[ResultName], alarms: Sequence[Definition]
) -> tuple[dict[str, Sink], dict[str, Server]]:
    built: dict[str, dict[str, Any]] = {"sinks": {}, "servers": {}}
    for section, parts in built.items():
        for name, config in getattr(file.plant, section).items():
            with placed(file, section, name):
                context = OutputContext(name, identity, state, state / section / name, file.plant, results, alarms)
                parts[name] = config.build(context)
    return built["sinks"], built["servers"]


@contextmanager
def placed(file: PlantFile, *key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise file.error(key, str(error)) from None
