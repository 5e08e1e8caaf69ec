"""Sixteen ensemble members as one value, inside compiled kernels.

A kernel is written as if for one machine. Each number in it is a `Pack`, which the compiler keeps in
the processor's vector registers. numba has no such type and seldom vectorises long loop bodies by
itself, so this module teaches it one. `lanes.pyi` lists what kernels may use.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_CONTRACT = ("contract",)


class Pack(types.Type):
    """One float64 for each lane."""


class Mask(types.Type):
    """One truth value for each lane."""


class Rows(types.Type):
    """A contiguous array whose last axis is the lanes, read and written a pack at a time. Unchecked."""


_PACK, _MASK, _ROWS = Pack("Pack"), Mask("Mask"), Rows("Rows")

for _type, _layout in (
    (Pack, _DOUBLES),
    (Mask, ir.VectorType(ir.IntType(1), LANES)),
    (Rows, _DOUBLES.as_pointer()),
):
    register_model(_type)(lambda manager, type_, layout=_layout: models.PrimitiveModel(manager, type_, layout))


def _each(value: float | int) -> Any:
    return ir.Constant(_INTEGERS if isinstance(value, int) else _DOUBLES, [value] * LANES)


def _widened(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each plain number repeated in all lanes."""
    widened = []
    for type_, value in zip(signature.args, arguments, strict=True):
        if isinstance(type_, types.Number):
            number = context.cast(builder, value, type_, types.float64)
            first = builder.insert_element(ir.Constant(_DOUBLES, None), number, ir.IntType(32)(0))
            value = builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))
        widened.append(value)
    return widened


def _operator(function: Any, result: Any, operands: list[tuple[Any, ...]], build: Callable[..., Any]) -> None:
    def result_type(given: tuple[Any, ...]) -> Any:
        fits = (len(given) == len(kinds) and all(map(isinstance, given, kinds)) for kinds in operands)
        return result if any(fits) else None

    # numba reads the typer's parameters, so it cannot take *args.
    typers = {1: lambda a: result_type((a,)), 2: lambda a, b: result_type((a, b))}
    typer = typers.get(len(operands[0]), lambda a, b, c: result_type((a, b, c)))
    type_callable(function)(lambda context: typer)
    for kinds in operands:
        lower_builtin(function, *kinds)(build)


def _on_packs(build: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, *call: build(builder, *_widened(context, builder, *call))


def _function(result: Any, build: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *given: (result(*given), _on_packs(build))


_MIXED = [(Pack, Pack), (Pack, types.Number), (types.Number, Pack)]
for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _build = _on_packs(lambda builder, a, b, name=_instruction: getattr(builder, name)(a, b, flags=_CONTRACT))
    _operator(getattr(operator, _name), _PACK, _MIXED, _build)
    _operator(getattr(operator, "i" + _name), _PACK, _MIXED, _build)
for _compare, _sign in ((operator.lt, "<"), (operator.gt, ">"), (operator.ge, ">=")):
    _operator(_compare, _MASK, _MIXED, _on_packs(lambda builder, a, b, s=_sign: builder.fcmp_ordered(s, a, b)))


def _magnitude(builder: Any, x: Any) -> Any:
    return builder.bitcast(builder.and_(builder.bitcast(x, _INTEGERS), _each(2**63 - 1)), _DOUBLES)


def _load_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(builder.gep(arguments[0], [arguments[1]]), align=8)


def _store_row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], builder.gep(arguments[0], [arguments[1]]), align=8)
    return context.get_dummy_value()


def _read_lane(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_element(*arguments)


_operator(operator.neg, _PACK, [(Pack,)], _on_packs(lambda builder, x: builder.fneg(x)))
_operator(abs, _PACK, [(Pack,)], _on_packs(_magnitude))
_operator(operator.and_, _MASK, [(Mask, Mask)], _on_packs(lambda builder, a, b: builder.and_(a, b)))
_operator(operator.or_, _MASK, [(Mask, Mask)], _on_packs(lambda builder, a, b: builder.or_(a, b)))
_operator(operator.getitem, types.float64, [(Pack, types.Integer)], _read_lane)
_operator(operator.getitem, _PACK, [(Rows, types.Integer)], _load_row)
_operator(operator.setitem, types.none, [(Rows, types.Integer, Pack)], _store_row)


@intrinsic
def rows(_: Any, array: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = cgutils.create_struct_proxy(array)(context, builder, value=arguments[0]).data
        return builder.bitcast(data, _DOUBLES.as_pointer())

    return (_ROWS(array), build) if array.layout == "C" and array.dtype == types.float64 else None


@intrinsic
def splat(_: Any, value: Any) -> Any:
    return _function(_PACK, lambda builder, x: x)(value)


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return _function(_PACK, lambda builder, *operands: builder.select(*operands))(mask, chosen, otherwise)


# Both keep a NaN in their first argument, so that it reaches the results and is noticed.
def _least(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", b, a), b, a)


def _greatest(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", b, a), b, a)


@intrinsic
def minimum(_: Any, first: Any, second: Any) -> Any:
    return _function(_PACK, _least)(first, second)


@intrinsic
def maximum(_: Any, first: Any, second: Any) -> Any:
    return _function(_PACK, _greatest)(first, second)


@intrinsic
def any_lane(_: Any, mask: Any) -> Any:
    def build(builder: Any, lanes: Any) -> Any:
        return builder.icmp_unsigned("!=", builder.bitcast(lanes, ir.IntType(LANES)), ir.IntType(LANES)(0))

    return _function(types.boolean, build)(mask)


@intrinsic
def largest(_: Any, x: Any) -> Any:
    def build(builder: Any, x: Any) -> Any:
        for distance in (LANES >> halvings for halvings in range(1, LANES.bit_length())):
            partners = ir.Constant(ir.VectorType(ir.IntType(32), LANES), [lane ^ distance for lane in range(LANES)])
            x = _greatest(builder, x, builder.shuffle_vector(x, x, partners))
        return builder.extract_element(x, ir.IntType(32)(0))

    return _function(types.float64, build)(x)


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    """By Estrin's scheme, whose products need not wait for each other as Horner's do."""
    terms = [_each(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        for at in range(0, len(terms) - 1, 2):
            terms[at] = builder.fadd(builder.fmul(terms[at + 1], x, flags=_CONTRACT), terms[at], flags=_CONTRACT)
        terms, x = terms[::2], builder.fmul(x, x)
    return terms[0]


@intrinsic
def exp(_: Any, x: Any) -> Any:
    """e^x = 2^k e^r with |r| < 0.35, to 1e-12. Zero below x = -690, where slow subnormals would follow."""

    def build(builder: Any, given: Any) -> Any:
        x = _least(builder, _greatest(builder, given, _each(-690.0)), _each(690.0))
        rounder = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the low bits
        shifted = _polynomial(builder, x, [rounder, 1 / math.log(2)])
        k = builder.fsub(shifted, _each(rounder))
        r = builder.fsub(x, builder.fmul(k, _each(math.log(2)), flags=_CONTRACT), flags=_CONTRACT)
        exponent = builder.shl(builder.add(builder.bitcast(shifted, _INTEGERS), _each(1023)), _each(52))
        series = _polynomial(builder, r, [1 / math.factorial(n) for n in range(11)])
        power = builder.fmul(series, builder.bitcast(exponent, _DOUBLES))
        return builder.select(builder.fcmp_ordered("<", given, _each(-690.0)), _each(0.0), power)

    return _function(_PACK, build)(x)


@intrinsic
def log(_: Any, x: Any) -> Any:
    """ln x = k ln 2 + 2 artanh((m - 1) / (m + 1)) with 0.71 < m < 1.42, to 1e-12. Zero gives -709."""

    def build(builder: Any, x: Any) -> Any:
        one, root_half = 0x3FF0000000000000, 0x3FE6A09E667F3BCD
        bits = builder.add(builder.bitcast(x, _INTEGERS), _each(one - root_half))
        m = builder.bitcast(builder.add(builder.and_(bits, _each(2**52 - 1)), _each(root_half)), _DOUBLES)
        biased = builder.bitcast(builder.or_(builder.lshr(bits, _each(52)), _each(0x433 << 52)), _DOUBLES)
        k = builder.fsub(biased, _each(2.0**52 + 1023))
        s = builder.fdiv(builder.fsub(m, _each(1.0)), builder.fadd(m, _each(1.0)))
        series = _polynomial(builder, builder.fmul(s, s), [2 / n for n in range(1, 15, 2)])
        whole = builder.fmul(k, _each(math.log(2)), flags=_CONTRACT)
        return builder.fadd(whole, builder.fmul(s, series), flags=_CONTRACT)

    return _function(_PACK, build)(x)
