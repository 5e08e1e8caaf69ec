"""The model card: a TOML file beside an ONNX file, which says what that takes and gives, and how well."""

import hashlib
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomlkit
from pydantic import AfterValidator, Field, StrictInt, ValidationError, model_validator

from twin.config.base import ConfigModel, Duration, KeyedError, user_path
from twin.config.toml_file import error_at, first_fault, read_toml
from twin.config.units import Kind, check_unit, kind_in
from twin.errors import InputError, suggest

SHIPPED = Path(__file__).parent / "shipped"
_MOST_BYTES = 500_000_000

_Unit = Annotated[str, AfterValidator(check_unit)]
_Text = Annotated[str, Field(min_length=1, max_length=200)]


class CardInput(ConfigModel):
    name: _Text
    """A quantity that the asset feeds, or a parameter."""
    unit: _Unit
    """In which the model takes it."""
    low: float
    """Of the valid range."""
    high: float
    """Of the valid range."""
    mean: float | None = None
    """Of the runs."""
    default: float | None = None
    """For a parameter that a plant file does not give."""
    tensor: str | None = None
    """Where the model has several input tensors. By default the one of this name."""
    lead_of: str | None = None
    """This input is that quantity less its own first-order lag."""
    time_constant: Duration | None = None
    """Of that lag."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.low > self.high:
            raise KeyedError("high", "must not be below low")
        if (self.lead_of is None) != (self.time_constant is None):
            raise ValueError("give both lead_of and time_constant, or neither")
        return self

    @property
    def kind(self) -> Kind:
        return kind_in(self.unit)


class CardOutput(ConfigModel):
    name: _Text
    """By which a location takes it."""
    unit: _Unit
    """In which the model gives it."""
    r2: float | None = None
    """On held-out runs."""
    rms_error: float | None = None
    """On held-out runs."""
    max_error: float | None = None
    """On held-out runs."""
    mean_range_error: float | None = None
    """Of each held-out transient's range, as a share of it."""
    max_range_error: float | None = None
    """The greatest of those."""
    kt: float | None = None
    """Of the cylinder that comes nearest to it."""
    centrifugal_stress: float | None = None
    """Of that cylinder, in the output's unit."""
    surface: Literal["outer", "bore"] | None = None
    """Where `kt` holds. By default at the surface of the location that takes the output."""


class CardConstant(ConfigModel):
    """What was the same in all runs."""

    name: _Text
    """Of a dimension, a property of the material, or a signal."""
    unit: _Unit
    """Of the value."""
    value: float
    """That all runs had."""


class Card(ConfigModel):
    format: Literal[1] = 1
    """Of the card itself."""
    origin: str
    """Where the model comes from."""
    family: str = ""
    """Its form, such as a polynomial."""
    validation: str = ""
    """How its errors were found."""
    runs: StrictInt | None = None
    """On which it was trained."""
    checksums: dict[str, str] = {}
    """SHA-256, by file name: the model's, and those of weights that lie beside it."""
    step: Duration | None = None
    """Of a recurrent model: the time step that it was trained on."""
    states: dict[str, str] = {}
    """Of a recurrent model: each state's input tensor, with the output tensor that gives its next value."""
    inputs: list[CardInput] = Field(min_length=1, max_length=1000)
    """In the order of their columns."""
    outputs: list[CardOutput] = Field(min_length=1, max_length=1000)
    """What it gives."""
    constants: list[CardConstant] = []
    """What all runs shared."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, entries in (("inputs", self.inputs), ("outputs", self.outputs)):
            for name in (name for name, count in Counter(entry.name for entry in entries).items() if count > 1):
                raise KeyedError(key, f"'{name}' stands twice; rename one")
        if self.states and not self.step:
            raise KeyedError("step", "is missing; a recurrent model needs the time step that it was trained on")
        if self.step and not self.states:
            raise KeyedError(
                "states",
                "is missing; a model with a `step` is recurrent, and would run without its memory. Export it with its"
                " state as an input and an output, and name them here. If it has no memory, remove `step`",
            )
        return self

    def output(self, name: str) -> int:
        names = [output.name for output in self.outputs]
        if name not in names:
            raise ValueError(f"the model has no output '{name}'; {suggest(name, names)}")
        return names.index(name)


@dataclass(frozen=True)
class CardedModel:
    identity: str
    """Of everything that decides its results. Moving or annotating the files does not change it."""
    path: Path = field(compare=False)
    card: Card = field(compare=False)


def card_path(model: Path) -> Path:
    return model.with_suffix(".card.toml")


def locate(name: str, folder: Path = Path()) -> Path:
    """A file, or a model that ships."""
    shipped = sorted(path.stem for path in SHIPPED.glob("*.onnx"))
    try:
        path = SHIPPED / f"{name}.onnx" if name in shipped else user_path(Path(name), folder)
    except ValueError as error:
        raise InputError(str(error)) from None
    if not path.is_file():
        raise InputError(f"{path} is no file; give the path of an ONNX file, or one that ships: {', '.join(shipped)}")
    return path


def open_model(path: Path) -> CardedModel:
    if not card_path(path).is_file():
        raise InputError(f"{path} has no card; write {card_path(path).name} beside it, as docs/surrogates.md shows")
    try:
        card = Card.model_validate(read_toml(card_path(path), "card")[1])
    except ValidationError as errors:
        raise error_at(card_path(path), *first_fault(errors)) from None
    found = checksums_of(path)
    # The model's own entry stands for it under any name, so that the two files may be renamed.
    stated = {name: value.lower() for name, value in card.checksums.items()}
    for name, checksum in found.items():
        if checksum in stated.values():
            continue
        if name in stated or (name == path.name and stated.keys() - found.keys()):
            raise InputError(
                f"{path.with_name(name)} has changed: its checksum is not the one in {card_path(path).name}."
                " Restore the file, or validate the new one and renew its card"
            )
        raise error_at(card_path(path), ["checksums"], f'add "{name}" = "{checksum}"')
    decisive = card.model_dump_json(
        include={
            "step": True,
            "states": True,
            "inputs": True,
            "outputs": {"__all__": {"name", "unit", "kt", "centrifugal_stress", "surface"}},
        },
        exclude_defaults=True,
    )
    identity = hashlib.sha256((" ".join(found.values()) + decisive).encode()).hexdigest()
    return CardedModel(identity[:16], path, card)


def checksums_of(path: Path) -> dict[str, str]:
    try:
        data = _read(path)
        beside = {name: _read(path.parent / name) for name in _external_weights(path, data)}
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}; the model cannot be read without it") from None
    return {name: hashlib.sha256(own).hexdigest() for name, own in ({path.name: data} | beside).items()}


def _read(path: Path) -> bytes:
    if not path.is_file() or path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} must be a file of {_MOST_BYTES // 10**6} MB at most; is it the right one?")
    return path.read_bytes()


def _external_weights(path: Path, data: bytes) -> list[str]:
    if data[:1] == b"\x08" and b"location" not in data:  # its version comes first; onnx is slow to import
        return []
    import onnx

    try:
        model = onnx.load_model_from_string(data)
    except Exception:  # protobuf's
        model = onnx.ModelProto()
    if not model.HasField("graph"):
        raise InputError(f"{path} is not an ONNX file; export the model as ONNX")
    entries = (entry for tensor in model.graph.initializer for entry in tensor.external_data)
    names = sorted({entry.value for entry in entries if entry.key == "location"})
    for name in (name for name in names if Path(name).name != name):
        raise InputError(f"{path} keeps weights in {name!r}; export it with them in its own folder")
    return names


def write_model(path: Path, data: bytes, card: Card) -> None:
    card = card.model_copy(update={"checksums": {path.name: hashlib.sha256(data).hexdigest()}})
    table: dict[str, Any] = {"format": card.format} | card.model_dump(exclude_defaults=True)
    for entry in (table, *table["inputs"]):
        entry |= {key: f"{entry[key]:.12g} s" for key in ("step", "time_constant") if key in entry}
    document = tomlkit.document()
    for key, value in sorted(table.items(), key=lambda item: isinstance(item[1], dict)):
        document[key] = _one_to_a_line(value) if isinstance(value, list) else value
    try:
        path.write_bytes(data)
        card_path(path).write_text(tomlkit.dumps(document), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}; choose another place") from None


def _one_to_a_line(entries: list[dict[str, Any]]) -> Any:
    array = tomlkit.array()
    for entry in entries:
        array.append(line := tomlkit.inline_table())
        line.update(entry)
    return array.multiline(True)
