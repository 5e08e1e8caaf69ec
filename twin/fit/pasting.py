"""A fit's results, and the piece of a plant file that holds them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import tomlkit
from pydantic import TypeAdapter, ValidationError

from twin.config.base import Name
from twin.config.material import Material
from twin.errors import InputError
from twin.fit.tables import DataTable
from twin.results import Plain
from twin_models.fitting import Undetermined

FIRST_LINE = "# From `twin fit`, to paste into a plant file.\n"
LEAST_LIFE_SD = 0.02
"""That a material accepts."""


@dataclass(frozen=True)
class Fitted:
    values: dict[str, Plain]
    notes: list[str]
    toml: str


def rounded(value: float) -> float:
    return float(f"{value:.6g}")


def with_unit(value: float, unit: str) -> str:
    return f"{value:.6g} {unit}"


def origin(table: DataTable) -> str:
    return "".join(c if c.isprintable() else "?" for c in table.path.name)


def checked_name(flag: str, name: str) -> str:
    try:
        return str(TypeAdapter(Name).validate_python(name))
    except ValidationError as error:
        raise InputError(f"{flag}: {_reason(error)}") from None


def _reason(error: ValidationError) -> str:
    return error.errors()[0]["msg"].removeprefix("Value error, ")


@contextmanager
def or_else(table: DataTable, mend: str) -> Iterator[None]:
    try:
        yield
    except Undetermined as why:
        raise InputError(f"{table.path}: {why}; {mend}") from None


def to_toml(content: dict[str, Any]) -> str:
    return FIRST_LINE + tomlkit.dumps(content)


def material_toml(table: DataTable, name: str, sections: dict[str, Any]) -> str:
    """Only what a plant file accepts is written."""
    try:
        Material.model_validate(sections)
    except ValidationError as error:
        key = ".".join(part for part in error.errors()[0]["loc"] if isinstance(part, str))
        raise InputError(f"{table.path}: these tests give no usable {key}: {_reason(error)}") from None
    return to_toml({"materials": {checked_name("--material", name): sections}})
