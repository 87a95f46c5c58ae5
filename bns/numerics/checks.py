"""Checks of scalar arguments, shared by the public functions."""

import math
from numbers import Integral, Real

from bns.errors import InputError


def finite(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, float | int | Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {value!r}")
    return number


def count(name: str, value: object, least: int, most: int) -> int:
    whole = isinstance(value, int | Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or not least <= finite(name, value) <= most:
        raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}")
    return int(finite(name, value))


def confidence_level(level: object) -> float:
    if not 0 < (share := finite("level", level)) < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}")
    return share
