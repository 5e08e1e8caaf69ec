"""The settings that decide an asset's totals, in a form that can be stored and compared."""

import dataclasses
from collections.abc import Iterator, Mapping

from twin.config.base import BOOKKEEPING, ConfigModel
from twin.config.plant import Plant

Physics = dict[str, str]
"""Key to value. Defaults are left out, so that a key which a later release adds is no change."""
_PRESENT = "present"


def physics_of(plant: Plant, asset: str) -> Physics:
    parts: dict[str, object] = {
        "": plant.assets[asset],
        "material": plant.material_of(asset),
        "ensemble": plant.ensemble,
    }
    for signal, rules in plant.rules_of(asset).items():
        parts[f"signals.{signal}.unit"] = f"{rules.scale:.8g} {rules.kind.unit} from {rules.offset:.8g}"
        if rules.error.nominal or rules.error.distribution:
            parts[f"signals.{signal}.error"] = rules.error
    return {key.lstrip("."): value for name, part in parts.items() for key, value in _flatten(name, part)}


def _flatten(key: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, ConfigModel):
        for name, field in type(value).model_fields.items():
            if BOOKKEEPING not in field.metadata and getattr(value, name) != field.default:
                yield from _flatten(f"{key}.{name}", getattr(value, name))
    elif isinstance(value, dict):
        for name, entry in value.items():
            yield f"{key}.{name}", _PRESENT
            yield from _flatten(f"{key}.{name}", entry)
    elif isinstance(value, list) and value and isinstance(value[0], ConfigModel):
        for index, entry in enumerate(value):
            yield from _flatten(f"{key}.{index}", entry)
    else:
        yield key, _describe(value)


def _describe(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"  # "0.45 m" and "450 mm" may differ in the last bit
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_describe, value))}]"
    if dataclasses.is_dataclass(value):
        given = [f for f in dataclasses.fields(value) if f.compare and getattr(value, f.name) != f.default]
        parts = ", ".join(_describe(getattr(value, f.name)) for f in given)
        return parts if hasattr(value, "nominal") else f"{type(value).__name__.lower()}({parts})"
    return str(value)


def differences(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    keys = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    return [_in_words(key, old.get(key, "not set"), new.get(key, "not set")) for key in keys]


def _in_words(key: str, old: str, new: str) -> str:
    if old == _PRESENT:
        return f"{key} is gone. If it was renamed, only recompute gives the new name its life"
    return f"{key} is new" if new == _PRESENT else f"{key} was {old} and is {new}"
