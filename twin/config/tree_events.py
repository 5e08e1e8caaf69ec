"""Basic events and common causes that are written in the plant file."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, StrictBool, model_validator

from twin.config.base import Bounds, ConfigModel, Name, at_key
from twin.config.units import NUMBER, Kind
from twin.errors import suggest
from twin_models.fault_trees.common_cause import CommonCause
from twin_models.fault_trees.expressions import MISSION_TIME, Expression, Mission, Operation

_SHARE = Bounds(NUMBER, 0, 1)
_HOURS = Bounds(Kind("duration", "h", "720 h"), 1e-6, 1e12)
_BOUNDS = {
    "probability": _SHARE,
    "rate": Bounds(Kind("failure rate", "1/h", "2e-6 / h"), 0, 1e3),
    "repair_time": _HOURS,
    "test_interval": _HOURS,
    "weibull_scale": _HOURS,
    "weibull_shape": Bounds(NUMBER, 0.05, 20),
}


def _number_or_text(given: object) -> float | str:
    if isinstance(given, bool) or not isinstance(given, int | float | str):
        raise ValueError('must be a number, a quantity such as "720 h", or the name of a parameter')
    return given


Value = Annotated[float | str, PlainValidator(_number_or_text)]
"""A quantity, or the name of a parameter. Its unit is checked where it is used."""


class Parameters:
    def __init__(self, given: Mapping[str, Value]) -> None:
        self._given = given
        self.used: dict[str, Operation] = {}

    def read(self, value: Value, bounds: Bounds) -> Expression:
        if not isinstance(value, str) or not (value in self._given or value[:1].isalpha()):
            return bounds.parse(value)
        if value not in self._given:
            raise ValueError(f"no parameter '{value}'; {suggest(value, self._given)}")
        try:
            return self.used.setdefault(value, Operation("parameter", (bounds.parse(self._given[value]),), value))
        except ValueError as error:
            raise ValueError(f"the parameter '{value}': {error}") from None


class LawConfig(ConfigModel):
    probability: Value | None = None
    """Fixed, such as that of failing on demand."""
    rate: Value | None = None
    """Of failure, and constant."""
    repair_time: Value | None = None
    """With `rate`, the part is repaired. The mean time, from when the failure is known."""
    test_interval: Value | None = None
    """With `rate`, a failure stays hidden until the next test."""
    weibull_scale: Value | None = None
    """Of a part that ages."""
    weibull_shape: Value | None = None
    """Goes with the scale."""

    def expression(self, parameters: Parameters) -> Expression:
        given = {}
        for key, bounds in _BOUNDS.items():
            if (value := getattr(self, key)) is not None:
                with at_key(key):
                    given[key] = parameters.read(value, bounds)
        repair = (Operation("div", (1.0, given["repair_time"])),) if "repair_time" in given else ()
        match list(given):
            case ["probability"]:
                return given["probability"]
            case ["rate"]:
                return Operation("exponential", (given["rate"], MISSION_TIME))
            case ["rate", "repair_time"]:
                return Operation("GLM", (0.0, given["rate"], *repair, MISSION_TIME))
            case ["rate", "test_interval"] | ["rate", "repair_time", "test_interval"]:
                return Operation("periodic-test", (given["rate"], *repair, given["test_interval"], 0.0, MISSION_TIME))
            case ["weibull_scale", "weibull_shape"]:
                return Operation("Weibull", (*given.values(), 0.0, MISSION_TIME))
        raise ValueError(
            "give a probability; or a rate, perhaps with repair_time and test_interval;"
            " or weibull_scale and weibull_shape"
        )


class EventConfig(LawConfig):
    house: StrictBool | None = None
    """Makes it a house event, which is simply true or false."""

    @model_validator(mode="after")
    def _house_stands_alone(self) -> Self:
        if self.house is not None and len(self.model_fields_set) > 1:
            raise ValueError("a house event is true or false, and takes no other key")
        return self


class CommonCauseConfig(LawConfig):
    """Its law is that of one member, from any cause."""

    model: Literal["beta-factor", "MGL", "alpha-factor", "phi-factor"]
    """How the factors are meant. Alpha factors are those of tests that are not staggered."""
    members: list[Name] = Field(max_length=200)
    """Their names. It defines them as events."""
    factors: list[Value]
    """Those of the model, in its order."""

    def group(self, parameters: Parameters) -> CommonCause:
        with at_key("factors"):
            factors = tuple(parameters.read(factor, _SHARE) for factor in self.factors)
        group = CommonCause(self.model, tuple(self.members), self.expression(parameters), factors)
        group.check(Mission(0.0))
        return group
