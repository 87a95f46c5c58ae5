"""SIMD vectors of eight doubles, which compiled kernels can use like single numbers.

Without fast-math, LLVM does not vectorise a loop that sums. These vectors fix the number of lanes and the order of each
sum, so a kernel runs on whatever vector instructions a CPU has, and gives the same bits on all of them.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import extending
from numba.core import cgutils, types

from bns.numerics.compiled import helper, intrinsic

LANES = 8
_DOUBLES, _WORDS, _INDICES = (ir.VectorType(kind, LANES) for kind in (ir.DoubleType(), ir.IntType(64), ir.IntType(32)))
_LN2 = math.log(2)
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest whole number in a double's last bits.
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(11, -1, -1))
_ATANH_SERIES = tuple(2 / k for k in range(17, 0, -2))
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("Vector")


_VECTOR = _VectorType()


@extending.register_model(_VectorType)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


def _splat(builder: Any, value: Any) -> Any:
    """Return a vector unchanged, or copy a double into every lane of a new one."""
    if value.type == _DOUBLES:
        return value
    first = builder.insert_element(_DOUBLES(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


def _lanewise(build: Callable[..., Any], *kinds: Any) -> Any:
    """Return the signature and code of an intrinsic that applies `build` to vectors or doubles, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return build(builder, *(_splat(builder, argument) for argument in arguments))

    return _VECTOR(*(kind if kind == _VECTOR else numba.float64 for kind in kinds)), generate


def _llvm_function(name: str) -> Callable[..., Any]:
    def call(builder: Any, *vectors: Any) -> Any:
        signature = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(vectors))
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v8f64"), vectors)

    return call


def _overload(python_operator: Any, build: Callable[..., Any]) -> None:
    operation = intrinsic(lambda typing_context, a, b: _lanewise(build, a, b))
    extending.overload(python_operator)(lambda a, b: (lambda a, b: operation(a, b)) if _VECTOR in (a, b) else None)


_overload(operator.add, ir.IRBuilder.fadd)
_overload(operator.sub, ir.IRBuilder.fsub)
_overload(operator.mul, ir.IRBuilder.fmul)
_overload(operator.truediv, ir.IRBuilder.fdiv)


@intrinsic
def splat(typing_context: Any, value: Any) -> Any:
    return _lanewise(lambda builder, vector: vector, value)


@intrinsic
def fma(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    return _lanewise(_llvm_function("fma"), a, b, c)


@intrinsic
def sqrt(typing_context: Any, a: Any) -> Any:
    return _lanewise(_llvm_function("sqrt"), a)


@intrinsic
def if_less(typing_context: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Choose `then` in the lanes where a < b, and `otherwise` in the others."""

    def build(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return _lanewise(build, a, b, then, otherwise)


def _address(context: Any, builder: Any, kind: Any, array: Any, start: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [start]), _DOUBLES.as_pointer())


@intrinsic
def load(typing_context: Any, array: Any, start: Any) -> Any:
    """Return array[start : start + LANES]. The array must be contiguous and long enough, which is not checked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=8)

    return _VECTOR(array, numba.int64), generate


@intrinsic
def store(typing_context: Any, array: Any, start: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=8)
        return context.get_dummy_value()

    return numba.none(array, numba.int64, _VECTOR), generate


def _reduction(combine: Callable[..., Any]) -> Any:
    """Return the signature and code of an intrinsic that combines a vector's lanes pairwise into one number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        for half in (4, 2, 1):
            swapped = builder.shuffle_vector(vector, vector, _INDICES([i ^ half for i in range(LANES)]))
            vector = combine(builder, vector, swapped)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return numba.float64(_VECTOR), generate


@intrinsic
def total(typing_context: Any, vector: Any) -> Any:
    return _reduction(ir.IRBuilder.fadd)


@intrinsic
def largest(typing_context: Any, vector: Any) -> Any:
    return _reduction(_llvm_function("maxnum"))


@intrinsic
def _times_power_of_two(typing_context: Any, vector: Any, rounded: Any) -> Any:
    """Multiply the vector by 2ᵏ, where `rounded` is k + _ROUNDER."""

    def build(builder: Any, vector: Any, rounded: Any) -> Any:
        exponent = builder.shl(builder.bitcast(rounded, _WORDS), _WORDS(52))
        return builder.bitcast(builder.add(builder.bitcast(vector, _WORDS), exponent), _DOUBLES)

    return _lanewise(build, vector, rounded)


@intrinsic
def _exponent(typing_context: Any, vector: Any) -> Any:
    """Return k + _ROUNDER, for the k that puts vector / 2ᵏ between √½ and √2."""

    def build(builder: Any, vector: Any) -> Any:
        exponent = builder.ashr(builder.sub(builder.bitcast(vector, _WORDS), _WORDS(_ROOT_HALF_BITS)), _WORDS(52))
        return builder.bitcast(builder.add(builder.bitcast(_DOUBLES(_ROUNDER), _WORDS), exponent), _DOUBLES)

    return _lanewise(build, vector)


@helper
def exp(x: Any) -> Any:
    """Return exp(x) for x up to 700, with a relative error of about 1e-13. Below −600 the result is zero."""
    rounded = fma(x, 1 / _LN2, _ROUNDER)
    rest = fma(rounded - _ROUNDER, -_LN2, x)
    square, odd, even = rest * rest, splat(_EXP_SERIES[0]), splat(_EXP_SERIES[1])
    for i in range(2, len(_EXP_SERIES), 2):  # two chains, which the CPU overlaps
        odd, even = fma(odd, square, _EXP_SERIES[i]), fma(even, square, _EXP_SERIES[i + 1])
    return if_less(x, -600.0, 0.0, _times_power_of_two(fma(odd, rest, even), rounded))


@helper
def log(x: Any) -> Any:
    """Return log(x) for positive, normalised doubles, from x = 2ᵏf and log f = 2 atanh((f − 1)/(f + 1))."""
    k = _exponent(x) - _ROUNDER
    f = _times_power_of_two(x, _ROUNDER - k)
    s = (f - 1.0) / (f + 1.0)
    square, series = s * s, splat(_ATANH_SERIES[0])
    for i in range(1, len(_ATANH_SERIES)):
        series = fma(series, square, _ATANH_SERIES[i])
    return fma(k, _LN2, s * series)
