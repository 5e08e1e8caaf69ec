"""Builds the sources and sinks that a plant file names."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from twin.config.loading import PlantFile
from twin.errors import InputError
from twin.ports import Sink, Source, SourceContext


def require_sources(file: PlantFile) -> None:
    for signal in file.plant.signal_rules:
        if file.plant.signals[signal].source is None:
            raise file.error(("signals", signal), "has no source; to read it live, give it a source and an address")


def build_sources(file: PlantFile, identity: str, state: Path, probing: bool = False) -> dict[str, Source]:
    sources = {}
    for name, config in file.plant.sources.items():
        if subscriptions := file.plant.subscriptions(name):
            with _placed(file, "sources", name):
                sources[name] = config.build(
                    subscriptions, SourceContext(name, identity, state / "sources" / name, probing)
                )
    return sources


def build_sinks(file: PlantFile) -> dict[str, Sink]:
    sinks = {}
    for name, config in file.plant.sinks.items():
        with _placed(file, "sinks", name):
            sinks[name] = config.build()
    return sinks


@contextmanager
def _placed(file: PlantFile, *key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise file.error(key, str(error)) from None
