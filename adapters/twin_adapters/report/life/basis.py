"""What the figures rest on, and how that has changed. Addresses of servers stay out of the report."""

import hashlib
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

from twin.life_report.facts import Facts
from twin.store.store import ConfigRecord
from twin_adapters.report.document import Block, Heading, Paragraph, Points, Table
from twin_adapters.report.wording import moment

_CHOICES = {"carry": "totals carried over", "recompute": "history counted again", "upgrade": "store upgraded"}
_PROVENANCE = ("source", "estimated")


def config_history(facts: Facts) -> Iterator[Block]:
    yield Heading("Config history")
    rows = [
        [
            moment(config.written),
            "the beginning" if config.time is None else moment(config.time),
            "\n".join(_changes(before, config)) or "Comments or layout only",
            hashlib.sha256(config.text.encode()).hexdigest()[:12],
        ]
        for before, config in zip([None, *facts.configs], facts.configs, strict=False)
        if config.time is None or config.time <= facts.end
    ]
    yield Table(["Made on", "For data from", "Change", "SHA-256 of the file"], rows)


def _changes(before: ConfigRecord | None, config: ConfigRecord) -> Iterator[str]:
    if before is None:
        yield "The first plant file"
        return
    if before.basis["version"] != config.basis["version"]:
        yield f"TurboTwin {config.basis['version']}"
    for asset, change in config.changes.items():
        yield f"{asset}, {_CHOICES[change['choice']]}: {'; '.join(change['changes'])}"
    old, new = (_sections(tomllib.loads(each.text)) for each in (before, config))
    if edited := [key for key in old | new if old.get(key) != new.get(key)]:
        yield f"Edited: {', '.join(edited)}"


def _sections(plant: Mapping[str, Any]) -> dict[str, Any]:
    tables = {key: value for key, value in plant.items() if isinstance(value, dict)}
    inner = {f"{key}.{name}": value for key, table in tables.items() for name, value in table.items()}
    return {key: value for key, value in plant.items() if key not in tables} | inner


def assumptions(facts: Facts) -> Iterator[Block]:
    yield Heading("Assumptions")
    yield Paragraph(
        "As they stood at the end of the period. Keys that are not listed have their defaults.", is_minor=True
    )
    listed: list[dict[str, Any]] = []
    for name in facts.assets:
        basis = facts.basis_of(name)
        yield Heading(name, 3)
        yield Points(basis["assumptions"])
        yield Table(["Setting", "Value"], list(_settings(basis["settings"])))
        if (material := basis["material"]) and material not in listed:
            listed.append(material)
            yield Heading(f"The material {basis['settings']['material']}", 3)
            properties = {key: value for key, value in material.items() if key not in (*_PROVENANCE, "based_on")}
            rows = [[key, _numbers(value), _origin(value, material)] for key, value in properties.items()]
            yield Table(["Property", "Value", "Source"], rows)


def _settings(table: Mapping[str, Any]) -> Iterator[list[str]]:
    for key, value in table.items():
        if key in ("locations", "nodes"):
            yield from ([f"{key}.{name}", _text(entry)] for name, entry in value.items())
        else:
            yield [key, _text(value)]


def _numbers(value: Any) -> str:
    return _text({k: v for k, v in value.items() if k not in _PROVENANCE} if isinstance(value, dict) else value)


def _origin(value: Any, material: Mapping[str, Any]) -> str:
    own = value if isinstance(value, dict) else {}
    source = own.get("source") or material.get("source") or "The plant file names none"
    return f"Estimated: {source}" if own.get("estimated") or material.get("estimated") else str(source)


def _text(value: Any, is_inner: bool = False) -> str:
    if isinstance(value, dict):
        text = "; ".join(_text(v) if k == "value" else f"{k} {_text(v, True)}" for k, v in value.items())
        return f"({text})" if is_inner else text
    if isinstance(value, list):
        return ", ".join(_text(entry, True) for entry in value)
    return str(value).lower() if isinstance(value, bool) else str(value)
