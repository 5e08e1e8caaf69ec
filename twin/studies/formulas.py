"""Formulas over arrays. The text is parsed into a tree of the few operations listed here, and never run as code."""

import ast
import functools
import keyword
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import erf, ndtr, ndtri

from twin.config.units import NUMBER, parse_quantity
from twin.errors import suggest
from twin_models.arrays import Floats

_LONGEST, _DEEPEST, _MOST_OPERATIONS = 4000, 150, 20_000
_TOO_DEEP = f"this formula is nested too deeply, more than {_DEEPEST} levels; split it into several outputs"
CONSTANTS = {"pi": math.pi, "e": math.e}
_AS_IN_NUMPY = ("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "sinh", "cosh", "tanh", "floor", "ceil")
_OF_ONE: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _AS_IN_NUMPY},
    "sign": np.sign,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "erf": erf,
    "normal_cdf": ndtr,
    "normal_quantile": ndtri,
}
_OF_SEVERAL: dict[str, Callable[..., Any]] = {"min": np.minimum, "max": np.maximum, "hypot": np.hypot}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_Values = Mapping[str, Any]


@dataclass(frozen=True)
class Formula:
    """A number, a name, or a function of other formulas."""

    what: float | str | Callable[..., Any]
    arguments: tuple["Formula", ...] = ()

    def __call__(self, values: _Values) -> Any:
        if isinstance(self.what, str):
            return values[self.what] if self.what in values else CONSTANTS[self.what]
        return self.what(*(argument(values) for argument in self.arguments)) if callable(self.what) else self.what

    @functools.cached_property
    def size(self) -> int:
        return 1 + sum(argument.size for argument in self.arguments)

    def names(self) -> Iterator[str]:
        if isinstance(self.what, str):
            yield self.what
        for argument in self.arguments:
            yield from argument.names()


@dataclass(frozen=True)
class Condition:
    """It holds by any of its modes, and a mode where all its margins are at most zero."""

    modes: tuple[tuple[Formula, ...], ...]

    def margins(self, values: _Values, count: int) -> list[Floats]:
        return [np.array([np.broadcast_to(margin(values), count) for margin in mode], float) for mode in self.modes]

    @property
    def margin(self) -> Formula:
        return Formula(_least, tuple(Formula(_greatest, mode) for mode in self.modes))


def _fold(function: Callable[..., Any], *values: Any) -> Any:
    return functools.reduce(function, values)


def _least(*values: Any) -> Any:
    return functools.reduce(np.minimum, values)


def _greatest(*values: Any) -> Any:
    return functools.reduce(np.maximum, values)


def _below(first: Any, second: Any) -> Any:
    """Equality must not count, and a margin of zero does."""
    return np.where(first == second, 1e-300, first - second)


def _opposite(margin: Any) -> Any:
    return np.where(margin == 0, 1e-300, np.where(margin == 1e-300, 0.0, -margin))


def _choose(margin: Any, then: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(margin), np.nan, np.where(margin <= 0, then, otherwise))


def check_name(name: str) -> str:
    is_plain = name.isidentifier() and not name.startswith("_") and unicodedata.normalize("NFKC", name) == name
    if not is_plain or len(name) > 64 or keyword.iskeyword(name):
        raise ValueError(
            "a name starts with a letter, has up to 64 letters, digits and '_', and is no word like 'if' or 'lambda'"
        )
    return name


def parse_formula(text: object) -> Formula:
    if type(text) in (int, float):
        return Formula(parse_quantity(text, NUMBER))
    _check_size(formula := _number(_parse(text), 0))
    return formula


def parse_condition(text: object) -> Condition:
    _check_size((condition := _condition(_parse(text), 0)).margin)
    return condition


def _check_size(formula: Formula) -> None:
    """The middle of `a < b < c` is worked out twice, so each such level doubles the work."""
    if formula.size > _MOST_OPERATIONS:
        raise ValueError(f"this formula takes more than {_MOST_OPERATIONS:,} operations; split it into several outputs")


def _parse(text: object) -> ast.expr:
    if not isinstance(text, str) or len(text) > _LONGEST:
        raise ValueError(f"a formula is a text in quotes, of {_LONGEST:,} characters at most")
    if foreign := re.search(r"[#\"'\[\]{}:;@$\\\x00]", text):
        raise ValueError(
            f"{foreign[0]!r} has no place in a formula, which holds numbers, names, arithmetic and functions"
        )
    try:
        return ast.parse(" ".join(text.replace("−", "-").split()), mode="eval").body
    except SyntaxError as error:
        raise ValueError(f"this formula cannot be read near character {error.offset}; write products with *") from None
    except (RecursionError, MemoryError):
        raise ValueError(_TOO_DEEP) from None


def _number(node: ast.expr, depth: int) -> Formula:
    if depth > _DEEPEST:
        raise ValueError(_TOO_DEEP)

    def inner(*nodes: ast.expr) -> tuple[Formula, ...]:
        return tuple(_number(each, depth + 1) for each in nodes)

    match node:
        case ast.Constant(value) if isinstance(value, int | float) and not isinstance(value, bool) and value < 1e308:
            return Formula(float(value))
        case ast.Name(name):
            return Formula(name)
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return Formula(_OPERATORS[type(operator)], inner(left, right))
        case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
            return Formula(_OPERATORS[type(operator)], inner(operand))
        case ast.IfExp(test, then, otherwise):
            return Formula(_choose, (_condition(test, depth + 1).margin, *inner(then, otherwise)))
        case ast.Call(ast.Name(name), arguments, []):
            return _call(name, inner(*arguments))
        case ast.BinOp(op=ast.BitXor()):
            raise ValueError("write a power as **, not ^")
        case ast.Tuple():
            raise ValueError("a comma parts a function's arguments; write decimals with a point")
        case ast.Compare() | ast.BoolOp():
            raise ValueError("a comparison is no number; put it under [events], or write `1 if a > b else 0`")
    raise ValueError(
        f"`{ast.unparse(node)[:60]}` is not allowed: a formula holds numbers, names, arithmetic and functions"
    )


def _call(name: str, arguments: tuple[Formula, ...]) -> Formula:
    if name in _OF_ONE and len(arguments) == 1:
        return Formula(_OF_ONE[name], arguments)
    if name in _OF_SEVERAL and len(arguments) > 1:
        return Formula(functools.partial(_fold, _OF_SEVERAL[name]), arguments)
    if name in _OF_ONE | _OF_SEVERAL:
        raise ValueError(f"{name}() takes {'one argument' if name in _OF_ONE else 'two arguments or more'}")
    raise ValueError(f"no function '{name[:40]}'; {suggest(name[:40], _OF_ONE | _OF_SEVERAL)}")


def _condition(node: ast.expr, depth: int) -> Condition:
    if depth > _DEEPEST:
        raise ValueError(_TOO_DEEP)
    match node:
        case ast.BoolOp(operator, operands):
            parts = [_condition(operand, depth + 1) for operand in operands]
            if isinstance(operator, ast.Or):
                return Condition(tuple(mode for part in parts for mode in part.modes))
            return Condition((tuple(m for p in parts for m in (p.modes[0] if len(p.modes) == 1 else [p.margin])),))
        case ast.UnaryOp(ast.Not(), operand):
            inner = _condition(operand, depth + 1)
            margins = inner.modes[0] if len(inner.modes) == 1 else (inner.margin,)
            return Condition(tuple((Formula(_opposite, (margin,)),) for margin in margins))
        case ast.Compare(left, operators, others):
            sides = [_number(side, depth + 1) for side in (left, *others)]
            return Condition((tuple(map(_comparison, operators, sides, sides[1:])),))
    _number(node, depth)
    raise ValueError('this needs a comparison, like "load > strength"')


def _comparison(operator: ast.cmpop, left: Formula, right: Formula) -> Formula:
    if not isinstance(operator, ast.Lt | ast.LtE | ast.Gt | ast.GtE):
        raise ValueError("compare with <, <=, > or >=")
    sides = (left, right) if isinstance(operator, ast.Lt | ast.LtE) else (right, left)
    return Formula(_below if isinstance(operator, ast.Lt | ast.Gt) else np.subtract, sides)
