"""The mean of a histogram as plain arithmetic, which every tool reads alike."""

from collections.abc import Sequence
from itertools import pairwise

from twin_models.fault_trees.expressions import Expression, Operation


def histogram(arguments: Sequence[Expression], as_scram: bool) -> Operation:
    """The lowest bound, and then two arguments for each bin. The first argument of the result is the mean.

    In Open-PSA a bin is its upper bound and its value, and its width is its weight.
    In SCRAM it is its upper bound and its weight, and its middle is its value.
    """
    if len(arguments) < 3:
        raise ValueError("it needs a lower bound and at least one bin")
    shared = list(map(_shared, arguments))
    spans, seconds = list(pairwise([shared[0], *shared[1::2]])), shared[2::2]
    widths: list[Expression] = [Operation("sub", (high, low)) for low, high in spans]
    middles: list[Expression] = [Operation("mean", span) for span in spans]
    weights, values = (seconds, middles) if as_scram else (widths, seconds)
    terms = [Operation("mul", pair) for pair in zip(weights, values, strict=True)]
    mean = Operation("div", (Operation("add", (0.0, *terms)), Operation("add", (0.0, *weights))))
    return Operation("histogram", (mean, *widths, *weights))


def _shared(argument: Expression) -> Expression:
    """It is used several times, and a parameter is written only once."""
    if isinstance(argument, Operation) and argument.name != "parameter":
        return Operation("parameter", (argument,), "bin")
    return argument
