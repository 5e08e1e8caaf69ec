"""The numbers of a fault tree: constants, parameters, arithmetic and laws over time, under their Open-PSA names."""

import copy
import math
import operator
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce

from twin_models.fault_trees.unavailability import (
    exponential_hazard,
    mean_periodic_test,
    mean_repairable,
    periodic_test,
    repairable,
    weibull_hazard,
)


def _lognormal_mean(first: float, second: float, level: float | None = None) -> float:
    """From μ and σ, or from the mean, an error factor and its level of confidence."""
    return math.exp(first + second**2 / 2) if level is None else first


def _checked_histogram(mean: float, *widths_and_weights: float) -> float:
    if min(widths_and_weights) < 0:
        raise ValueError("bounds must rise, and no weight be negative")
    return mean


_MANY = range(1, sys.maxsize)
_ODD = range(1, sys.maxsize, 2)
_OF_ONE = ("acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10", "sin", "sinh", "tan", "tanh", "sqrt")
_COMPARISONS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}
_HAZARDS = ("exponential", "Weibull")
_LONG_RUN: dict[str, Callable[..., float]] = {"GLM": mean_repairable, "periodic-test": mean_periodic_test}
LAWS = (*_HAZARDS, *_LONG_RUN)
"""Their last argument is the time."""

# What each operation computes, and how many arguments it takes. A random deviate stands for its mean.
_OPERATIONS: dict[str, tuple[Callable[..., float], range | tuple[int, ...]]] = {
    **{name: (getattr(math, name), (1,)) for name in (*_OF_ONE, "ceil", "floor")},
    **{name: (getattr(operator, python), (2,)) for name, python in _COMPARISONS.items()},
    "pi": (lambda: math.pi, (0,)),
    "neg": (operator.neg, (1,)),
    "abs": (abs, (1,)),
    "add": (lambda *terms: sum(terms), _MANY),
    "sub": (lambda *terms: reduce(operator.sub, terms), _MANY),
    "mul": (lambda *terms: math.prod(terms), _MANY),
    "div": (lambda *terms: reduce(operator.truediv, terms), _MANY),
    "mod": (lambda a, b: math.fmod(int(a), int(b)), (2,)),
    "pow": (math.pow, (2,)),
    "min": (lambda *terms: min(terms), _MANY),
    "max": (lambda *terms: max(terms), _MANY),
    "mean": (lambda *terms: sum(terms) / len(terms), _MANY),
    "not": (operator.not_, (1,)),
    "and": (lambda *terms: all(terms), _MANY),
    "or": (lambda *terms: any(terms), _MANY),
    "exponential": (exponential_hazard, (2,)),
    "Weibull": (weibull_hazard, (4,)),
    "GLM": (repairable, (4,)),
    "periodic-test": (periodic_test, (4, 5, 11)),
    "uniform-deviate": (lambda low, high: (low + high) / 2, (2,)),
    "normal-deviate": (lambda mean, _: mean, (2,)),
    "lognormal-deviate": (_lognormal_mean, (2, 3)),
    "gamma-deviate": (operator.mul, (2,)),
    "beta-deviate": (lambda alpha, beta: alpha / (alpha + beta), (2,)),
    "histogram": (_checked_histogram, _MANY[1:]),  # as histogram.py builds it
    "parameter": (float, (1,)),
}
ARGUMENT_COUNTS = {name: counts for name, (_, counts) in _OPERATIONS.items()} | {
    "system-mission-time": (0,),
    "ite": (3,),
    "switch": _ODD,  # pairs of a condition and its value, and then the default
}


@dataclass(eq=False)
class Operation:
    name: str
    arguments: tuple["Expression", ...] = ()
    parameter: str = ""
    """What a `parameter` is called. Its one argument is its definition, and all its uses are one object."""
    is_timed: bool = field(init=False)
    is_restored: bool = field(init=False)
    """It rests on a law of repair or tests, and so is the chance of being down, not that of having failed."""
    depth: int = field(init=False)

    def __post_init__(self) -> None:
        if len(self.arguments) not in ARGUMENT_COUNTS[self.name]:
            raise ValueError(f"'{self.name}' cannot take {len(self.arguments)} arguments")
        self.is_timed = self.name == "system-mission-time" or any(map(is_timed, self.arguments))
        self.is_restored = (self.name in _LONG_RUN and self.is_timed) or any(map(is_restored, self.arguments))
        self.depth = 1 + max((given.depth for given in self.arguments if isinstance(given, Operation)), default=0)


Expression = Operation | float


def is_timed(expression: Expression | None) -> bool:
    return isinstance(expression, Operation) and expression.is_timed


def is_restored(expression: Expression | None) -> bool:
    return isinstance(expression, Operation) and expression.is_restored


def is_ageing(expression: Expression | None) -> bool:
    return is_timed(expression) and not is_restored(expression)


MISSION_TIME = Operation("system-mission-time")


class Mission:
    """Evaluates expressions at one time. A part that is never repaired is known to have `survived` so many hours.

    In the `long_run`, a part that is restored has its mean unavailability, whatever the time.
    """

    def __init__(self, hours: float, survived: float = 0.0, long_run: bool = False) -> None:
        self.before = Mission(survived, long_run=long_run) if survived else None
        self.long_run = long_run
        self._known = {MISSION_TIME: hours}

    def value(self, expression: Expression) -> float:
        """Raises ValueError where there is none."""
        if not isinstance(expression, Operation):
            return expression
        if expression not in self._known:
            self._known[expression] = self._compute(expression)
        return self._known[expression]

    def given(self, values: Mapping[Operation, float]) -> "Mission":
        """The same mission, in which these operations have other values."""
        other = copy.copy(self)
        other._known = {MISSION_TIME: self._known[MISSION_TIME], **values}
        return other

    def probability(self, expression: Expression) -> float:
        if not 0 <= (value := self.value(expression)) <= 1:
            raise ValueError(f"the probability {value:.12g} lies outside 0 to 1")
        return value

    def _compute(self, operation: Operation) -> float:
        if operation.name in ("ite", "switch"):
            *cases, default = operation.arguments
            pairs = zip(cases[::2], cases[1::2], strict=True)
            return self.value(next((then for condition, then in pairs if self.value(condition)), default))
        value = self._apply(operation)
        if operation.name not in _HAZARDS:
            return value
        endured = self.before._apply(operation) if self.before and is_timed(operation.arguments[-1]) else 0.0
        return -math.expm1(min(endured - value, 0.0))

    def _apply(self, operation: Operation) -> float:
        arguments = list(map(self.value, operation.arguments))
        function = _OPERATIONS[operation.name][0]
        if self.long_run and operation.name in _LONG_RUN and is_timed(operation.arguments[-1]):
            function, arguments = _LONG_RUN[operation.name], arguments[:-1]
        try:
            if not math.isfinite(value := float(function(*arguments))):
                raise OverflowError("it is not finite")
        except (ArithmeticError, ValueError) as error:
            shown = ", ".join(f"{number:g}" for number in arguments[:11])
            raise ValueError(f"{operation.name}({shown}) has no value: {error.args[-1]}") from None
        return value
