"""Fault trees over the assets' probabilities."""

from graphlib import CycleError
from typing import Self

from pydantic import Field, StrictInt, model_validator

from twin.config.base import ConfigModel, KeyedError, Name
from twin.errors import suggest
from twin_models.fault_trees.logic import AtLeast, bottom_up, reached_from


class GateConfig(ConfigModel):
    """Inputs are assets or other gates."""

    any_of: list[str] = Field(default=[], alias="or")
    all_of: list[str] = Field(default=[], alias="and")
    at_least: StrictInt | None = Field(default=None, ge=1)
    of: list[str] = []

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(map(bool, (self.any_of, self.all_of, self.of))) != 1 or bool(self.of) != bool(self.at_least):
            raise ValueError("a gate is { or = [...] }, { and = [...] } or { at_least = 2, of = [...] }")
        gate = self.logic()
        if len(set(gate.inputs)) < len(gate.inputs):
            raise ValueError("an input stands twice; name each once")
        if gate.count > len(gate.inputs):
            raise KeyedError("at_least", f"is more than the gate's {len(gate.inputs)} inputs")
        return self

    def logic(self) -> AtLeast:
        return AtLeast(self.at_least or len(self.all_of) or 1, (*self.any_of, *self.all_of, *self.of))


class FaultTreeConfig(ConfigModel):
    top: str
    gates: dict[Name, GateConfig] = Field(max_length=2000)

    @model_validator(mode="after")
    def _is_one_tree(self) -> Self:
        if self.top not in self.gates:
            raise KeyedError("top", f"no gate '{self.top}'; {suggest(self.top, self.gates)}")
        try:
            bottom_up(self.logic())
        except CycleError as error:
            raise KeyedError("gates", f"they run in a circle: {' <- '.join(error.args[1])}; break it") from None
        return self

    def logic(self) -> dict[str, AtLeast]:
        return {name: gate.logic() for name, gate in self.gates.items()}

    def check_inputs(self, assets: list[str], with_probability: list[str]) -> None:
        for name, gate in self.logic().items():
            if name in assets:
                raise KeyedError(("gates", name), "an asset has this name already; rename the gate")
            for given in (i for i in gate.inputs if i not in self.gates and i not in with_probability):
                if given in assets:
                    problem = f"'{given}' has no failure probability; give its life curves a log10_life_sd"
                else:
                    problem = f"no asset or gate '{given}'; {suggest(given, [*assets, *self.gates])}"
                raise KeyedError(("gates", name), problem)
        for name in self.gates.keys() - set(reached_from(self.top, self.logic())):
            raise KeyedError(("gates", name), f"does not lead to the top gate '{self.top}'; use or remove it")
