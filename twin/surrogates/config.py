"""A surrogate's keys in a plant file, and what feeds each of its inputs."""

import math
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import PlainValidator, ValidationInfo, field_validator

from twin.config.base import Bounds, ConfigModel, KeyedError, at_key
from twin.config.scatter import Uncertain, parse_uncertain
from twin.config.units import Kind, conversion
from twin.errors import InputError, suggest
from twin.fit.tables import folded
from twin.surrogates.card import CardedModel, CardInput, card_path, locate, open_model
from twin_models.surrogates.live import Column

_SAME_CONSTANT = 0.02
_SENSOR_NOISE = {"rpm": 30.0, "degC": 2.0}  # the least room around a constant, which may be zero


def _open(given: object, info: ValidationInfo) -> CardedModel:
    if not isinstance(given, str):
        raise ValueError("must be text: the path of an ONNX file, or the name of a model that ships")
    try:
        return open_model(locate(given, (info.context or {}).get("folder", Path())))
    except InputError as error:
        raise ValueError(str(error)) from None


class Feeding(NamedTuple):
    """Of one input of the card."""

    source: str
    is_parameter: bool
    scale: float = 1.0
    offset: float = 0.0
    """To the card's unit."""


class SurrogateConfig(ConfigModel):
    model: Annotated[CardedModel, PlainValidator(_open)]
    """One that ships, or an ONNX file with its card beside it."""
    inputs: dict[str, str] = {}
    """For a name in the card, the asset's quantity that it means: `{ T_wall = "surface_temperature" }`."""
    parameters: dict[str, Annotated[Uncertain, PlainValidator(lambda given: given)]] = {}
    """The card's other inputs, such as dimensions. Where one scatters, each member has its own."""

    @field_validator("parameters", mode="after")
    @classmethod
    def _in_the_cards_units(cls, given: dict[str, Any], info: ValidationInfo) -> dict[str, Uncertain]:
        if "model" not in info.data:
            return {}
        known = {own.name: own for own in info.data["model"].card.inputs if not own.lead_of}
        parsed = {}
        for name, value in given.items():
            with at_key(name):
                if name not in known:
                    raise ValueError(f"the model has no such input; {suggest(name, known)}")
                parsed[name] = parse_uncertain(value, Bounds(known[name].kind))
                _check_range(known[name], parsed[name].nominal)
        return parsed

    def feedings(self, offered: Mapping[str, Kind]) -> list[Feeding]:
        """`offered` has the asset's quantities. Raises KeyedError."""
        card = self.model.card
        names = [*(own.lead_of or own.name for own in card.inputs), *(own.name for own in card.constants)]
        for name, meant in self.inputs.items():
            if name not in names or name in self.parameters:
                mend = "it is a parameter too; keep one" if name in names else suggest(name, names)
                raise KeyedError(("inputs", name), f"the model takes no such input; {mend}")
            if meant not in offered:
                raise KeyedError(("inputs", name), f"this asset has no '{meant}'; {suggest(meant, offered)}")
        return [self._feeding(own, offered) for own in card.inputs]

    def _source(self, name: str, offered: Collection[str]) -> str:
        """Letter case, spaces and underscores do not count, as in the table that it was fitted to."""
        return self.inputs.get(name) or next((own for own in offered if folded(own) == folded(name)), name)

    def _feeding(self, own: CardInput, offered: Mapping[str, Kind]) -> Feeding:
        name = own.lead_of or own.name
        source = self._source(name, offered)
        if name in self.parameters or (source not in offered and own.default is not None):
            return Feeding(name, is_parameter=True)
        if source not in offered:
            mend = f"give it in parameters, or say in inputs what it means; {suggest(name, offered)}"
            raise KeyedError("model", f"nothing feeds its input '{name}': {mend}")
        kind = offered[source].difference if own.lead_of else offered[source]
        scale, offset = self.from_card("input", own.name, own.unit, kind)
        return Feeding(source, False, 1 / scale, -offset / scale)

    def from_card(self, role: str, name: str, unit: str, kind: Kind) -> tuple[float, float]:
        """The scale and offset to the product's unit."""
        try:
            return conversion(unit, kind)
        except ValueError:
            place = card_path(self.model.path).name
            given = f"the unit '{unit}'" if unit else "no unit"
            raise KeyedError(
                "model", f"its {role} '{name}' has {given} in {place}, but is a {kind.name}, such as in '{kind.unit}'"
            ) from None

    def check_step(self, seconds: float, longest: float = math.inf) -> None:
        """The asset divides a step that is above the `longest` into equal parts."""
        trained, taken = self.model.card.step, seconds / max(math.ceil(seconds / longest), 1)
        if trained and trained > longest:
            raise ValueError(
                f"it was trained on steps of {trained:g} s, and this asset never takes more than {longest:g} s at once,"
                f" whatever its `step`; train it on {longest:g} s or less"
            )
        if trained and not math.isclose(trained, taken):
            parts = f" in parts of {taken:g} s" * (taken != seconds)
            raise ValueError(
                f"it was trained on steps of {trained:g} s, and the asset takes {seconds:g} s{parts}; set `step`"
            )

    def lacks(self, key: str, offered: Collection[str]) -> list[str]:
        names = [own.name for own in self.model.card.constants if self._source(own.name, offered) not in offered]
        lack = f"check of what {key} holds constant: it has no quantity called {', '.join(names)}"
        return [f"{lack}; compare by hand, or say in {key}.inputs what is meant"] if names else []

    def guards(self, live: Mapping[str, Kind]) -> list[Column]:
        """A signal that all runs had at one value is valid only near that value."""
        found = []
        for own in self.model.card.constants:
            if (source := self._source(own.name, live)) in live:
                scale, offset = self.from_card("constant", own.name, own.unit, live[source])
                value = own.value * scale + offset
                room = max(_SAME_CONSTANT * abs(value), _SENSOR_NOISE.get(live[source].unit, 0.0))
                found.append(Column(source, None, value - room, value + room))
        return found

    def check_steady(self, offered: Mapping[str, Kind], nominal: Mapping[str, float]) -> None:
        """What never changes must suit the model, or it would never be valid."""
        for own, feeding in zip(self.model.card.inputs, self.feedings(offered), strict=True):
            if feeding.source in nominal and not (feeding.is_parameter or own.lead_of):
                with at_key("model"):
                    _check_range(own, nominal[feeding.source] * feeding.scale + feeding.offset)
        for constant in self.model.card.constants:
            if (source := self._source(constant.name, offered)) in nominal:
                scale, offset = self.from_card("constant", constant.name, constant.unit, offered[source])
                value = (nominal[source] - offset) / scale
                if abs(value - constant.value) > _SAME_CONSTANT * abs(constant.value):
                    trained, here = (f"{number:.4g} {constant.unit}".rstrip() for number in (constant.value, value))
                    raise KeyedError(
                        "model",
                        f"it was trained with {source} = {trained}, and this asset has {here}; train one for it",
                    )


def _check_range(own: CardInput, value: float) -> None:
    if not own.low <= value <= own.high:
        span = f"{own.low:.4g} to {own.high:.4g} {own.unit}".rstrip()
        raise ValueError(
            f"the model is valid for {own.name} from {span}, and this is {value:.4g}; check it, or train one for it"
        )
