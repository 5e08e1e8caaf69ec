"""Building blocks of every config model, the adapters' too."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from twin.config.units import DURATION, Kind, parse_quantity
from twin.errors import InputError, suggest


class KeyedError(ValueError):
    """A fault at a key below the model or value that is being validated."""

    def __init__(self, key: str | tuple[str, ...], message: str) -> None:
        super().__init__(message)
        self.key = (key,) if isinstance(key, str) else key


@contextmanager
def at_key(*key: str) -> Iterator[None]:
    """Place any ValueError from within at this key, or below it."""
    try:
        yield
    except ValueError as error:
        raise KeyedError((*key, *getattr(error, "key", ())), str(error)) from None


def refuse_unknown_keys(given: dict[str, Any], known: list[str]) -> None:
    for key in given:
        if key not in known:
            raise KeyedError(key, f"unknown key; {suggest(key, known)}")


class ConfigModel(BaseModel):
    """Frozen, and an unknown key is an error. Validators raise ValueError with the mend."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, given: Any) -> Any:
        if isinstance(given, dict):
            refuse_unknown_keys(given, [field.alias or name for name, field in cls.model_fields.items()])
        return given


def by_type(section: str) -> PlainValidator:
    """Validates with the model that the context registers for the entry's `type`."""

    def validate(given: Any, info: ValidationInfo) -> Any:
        models: Mapping[str, type[ConfigModel]] = (info.context or {})[section]
        if not isinstance(given, dict):
            raise ValueError("must be a table with a type")
        if (name := str(given.get("type", ""))) not in models:
            raise KeyedError("type", f"{f'unknown type {name!r}' if name else 'is missing'}; {suggest(name, models)}")
        return models[name].model_validate(given, context=info.context)

    return PlainValidator(validate)


@dataclass(frozen=True)
class Bounds:
    """A kind of quantity and the values that make sense for it, which catches a slipped prefix."""

    kind: Kind
    low: float = -math.inf
    high: float = math.inf

    def check(self, value: float) -> float:
        if not self.low <= value <= self.high:
            unit = f" {self.kind.unit}".rstrip()
            limit = f"at least {self.low:g}" if value < self.low else f"at most {self.high:g}"
            raise ValueError(f"{value:g}{unit} must be {limit}{unit}; check the number and its unit")
        return value

    def parse(self, given: object) -> float:
        return self.check(parse_quantity(given, self.kind))


def quantity(kind: Kind, low: float = -math.inf, high: float = math.inf) -> PlainValidator:
    """Use as `Annotated[float, quantity(LENGTH, low=0)]`. The float has the unit of the kind."""
    bounds = Bounds(kind, low, high)
    return PlainValidator(lambda given: bounds.parse(given))


_CENTURY = 100 * 365.25 * 86400
Duration = Annotated[float, quantity(DURATION, 0.001, _CENTURY)]
"""Seconds, written like "5 min"."""
DurationOrZero = Annotated[float, quantity(DURATION, 0, _CENTURY)]


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[^\W_][\w-]{0,63}", name):
        raise ValueError("a name starts with a letter or digit and has at most 64 letters, digits, '_' and '-'")
    return name


Name = Annotated[str, AfterValidator(_check_name)]
"""Becomes a part of result names, so it has no dots."""


def _check_time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        nearest = get_close_matches(name[:80], available_timezones(), n=1)
        mend = f"did you mean '{nearest[0]}'?" if nearest else 'write it like "Europe/Berlin" or "UTC"'
        raise ValueError(f"unknown time zone {name!r:.80}; {mend}") from None
    return name


TimeZone = Annotated[str, AfterValidator(_check_time_zone)]


def user_path(path: Path, folder: Path) -> Path:
    if "\0" in str(path) or len(bytes(path)) > 2000 or any(len(os.fsencode(part)) > 240 for part in path.parts):
        raise ValueError(f"{str(path)!r:.80} is no path; one has at most 2,000 bytes, and 240 in each name")
    try:
        return folder / path.expanduser()
    except RuntimeError:
        raise ValueError(f"{path.parts[0]} is no user's home folder; write the path in full") from None


def _beside_plant_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return user_path(path, folder)


ConfigPath = Annotated[Path, AfterValidator(_beside_plant_file)]
"""A relative path starts at the plant file. Whoever opens it reports if it is missing."""


_LONGEST_SECRET = 16_000


class Secret(ConfigModel):
    """Where a password or token is found. The plant file never holds one."""

    env: str | None = None
    """The environment variable that holds it."""
    file: ConfigPath | None = None
    """Or the file that holds it."""

    @model_validator(mode="before")
    @classmethod
    def _never_inline(cls, given: Any) -> Any:
        if not isinstance(given, dict | Secret):
            raise ValueError('keep secrets out of the plant file: write { env = "NAME" } or { file = "PATH" }')
        return given

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.env is None) == (self.file is None):
            raise ValueError("give either env or file")
        return self

    def reveal(self) -> str:
        if self.file is not None:
            try:
                with self.file.open(encoding="utf-8-sig") as file:
                    text = file.read(_LONGEST_SECRET + 1)
            except (OSError, UnicodeError) as error:
                reason = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
                raise InputError(f"cannot read the secret in {self.file}: {reason}") from None
            if len(text) > _LONGEST_SECRET:
                raise InputError(
                    f"{self.file}: a secret has {_LONGEST_SECRET:,} characters at most; is it the right file?"
                )
            return text.rstrip("\r\n")
        if not (value := os.environ.get(self.env or "")):
            raise InputError(f"the environment variable {self.env} is not set; set it to the secret")
        return value


BOOKKEEPING = "bookkeeping"
"""Annotates a key that leaves an asset's physics alone, so that it can change without a choice."""
