"""Eight doubles that a kernel treats as one number.

Without fast-math, LLVM vectorises no loop that sums. A pack states the lanes and the order of each sum itself, so it
runs on whatever vector instructions a CPU has and gives the same bits on all of them.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

from bns.maths.numerics.compiled import helper, intrinsic

LANES = 8
_DOUBLES, _WORDS, _INDICES = (ir.VectorType(kind, LANES) for kind in (ir.DoubleType(), ir.IntType(64), ir.IntType(32)))
_LN2 = math.log(2)
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest whole number in a double's last bits.
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(11, -1, -1))
_ATANH_SERIES = tuple(2 / k for k in range(17, 0, -2))
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


class _PackType(types.Type):
    def __init__(self) -> None:
        super().__init__("Pack")


_PACK = _PackType()


@extending.register_model(_PackType)
class _PackModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


def _spread(builder: Any, value: Any) -> Any:
    """A pack as it is, and a double in every lane."""
    if value.type == _DOUBLES:
        return value
    first = builder.insert_element(_DOUBLES(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


def _lanewise(build: Callable[..., Any], *kinds: Any) -> Any:
    """The signature and code of an intrinsic that applies `build` to packs or doubles, and gives a pack."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return build(builder, *(_spread(builder, argument) for argument in arguments))

    return _PACK(*(kind if kind == _PACK else numba.float64 for kind in kinds)), generate


def _llvm_function(name: str) -> Callable[..., Any]:
    def call(builder: Any, *packs: Any) -> Any:
        signature = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(packs))
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v8f64"), packs)

    return call


def _overload(operators: tuple[Any, Any], build: Callable[..., Any]) -> None:
    operation = intrinsic(lambda typing_context, a, b: _lanewise(build, a, b))
    for each in operators:
        extending.overload(each)(lambda a, b: (lambda a, b: operation(a, b)) if _PACK in (a, b) else None)


_overload((operator.add, operator.iadd), ir.IRBuilder.fadd)
_overload((operator.sub, operator.isub), ir.IRBuilder.fsub)
_overload((operator.mul, operator.imul), ir.IRBuilder.fmul)
_overload((operator.truediv, operator.itruediv), ir.IRBuilder.fdiv)


@intrinsic
def spread(typing_context: Any, value: Any) -> Any:
    return _lanewise(lambda builder, pack: pack, value)


@intrinsic
def fma(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    return _lanewise(_llvm_function("fma"), a, b, c)


@intrinsic
def sqrt(typing_context: Any, a: Any) -> Any:
    return _lanewise(_llvm_function("sqrt"), a)


@intrinsic
def if_less(typing_context: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` if a < b."""

    def build(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return _lanewise(build, a, b, then, otherwise)


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _DOUBLES.as_pointer())


@intrinsic
def load(typing_context: Any, array: Any, start: Any) -> Any:
    """array[start : start + LANES] of a contiguous array that is long enough."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=8)

    return _PACK(array, numba.int64), generate


@intrinsic
def store(typing_context: Any, array: Any, start: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=8)
        return context.get_dummy_value()

    return numba.none(array, numba.int64, _PACK), generate


def _reduction(combine: Callable[..., Any]) -> Any:
    """The signature and code of an intrinsic that combines a pack's lanes, half by half."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pack = arguments[0]
        for half in (4, 2, 1):
            pack = combine(
                builder, pack, builder.shuffle_vector(pack, pack, _INDICES([i ^ half for i in range(LANES)]))
            )
        return builder.extract_element(pack, ir.IntType(32)(0))

    return numba.float64(_PACK), generate


@intrinsic
def total(typing_context: Any, pack: Any) -> Any:
    return _reduction(ir.IRBuilder.fadd)


@intrinsic
def largest(typing_context: Any, pack: Any) -> Any:
    return _reduction(_llvm_function("maxnum"))


@intrinsic
def _times_power_of_two(typing_context: Any, pack: Any, rounded: Any) -> Any:
    """pack 2ᵏ, where `rounded` is k + _ROUNDER."""

    def build(builder: Any, pack: Any, rounded: Any) -> Any:
        exponent = builder.shl(builder.bitcast(rounded, _WORDS), _WORDS(52))
        return builder.bitcast(builder.add(builder.bitcast(pack, _WORDS), exponent), _DOUBLES)

    return _lanewise(build, pack, rounded)


@intrinsic
def _exponent(typing_context: Any, pack: Any) -> Any:
    """k + _ROUNDER, for the k that puts pack / 2ᵏ between √½ and √2."""

    def build(builder: Any, pack: Any) -> Any:
        exponent = builder.ashr(builder.sub(builder.bitcast(pack, _WORDS), _WORDS(_ROOT_HALF_BITS)), _WORDS(52))
        return builder.bitcast(builder.add(builder.bitcast(_DOUBLES(_ROUNDER), _WORDS), exponent), _DOUBLES)

    return _lanewise(build, pack)


@helper
def exp(x: Any) -> Any:
    """To about 1e-13, relative, for x up to 700. Below −600 it is zero."""
    rounded = fma(x, 1 / _LN2, _ROUNDER)
    rest = fma(rounded - _ROUNDER, -_LN2, x)
    square, odd, even = rest * rest, spread(_EXP_SERIES[0]), spread(_EXP_SERIES[1])
    for i in range(2, len(_EXP_SERIES), 2):  # two chains, which the CPU overlaps
        odd, even = fma(odd, square, _EXP_SERIES[i]), fma(even, square, _EXP_SERIES[i + 1])
    return if_less(x, -600.0, 0.0, _times_power_of_two(fma(odd, rest, even), rounded))


@helper
def log(x: Any) -> Any:
    """For positive normal numbers, from x = 2ᵏf and log f = 2 atanh((f − 1)/(f + 1))."""
    k = _exponent(x) - _ROUNDER
    f = _times_power_of_two(x, _ROUNDER - k)
    s = (f - 1.0) / (f + 1.0)
    square, series = s * s, spread(_ATANH_SERIES[0])
    for i in range(1, len(_ATANH_SERIES)):
        series = fma(series, square, _ATANH_SERIES[i])
    return fma(k, _LN2, s * series)
