"""The checking and broadcasting of the arguments that describe European options."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bns.errors import InputError, suggest

MAX_OPTIONS = 10_000_000
_KINDS = ("call", "put")
_LARGEST_EXPONENT = 300
_LEAST_TIME_VALUE = 1e-11  # relative to the price


@dataclass(frozen=True, eq=False)
class Contracts:
    """A set of European options, as flat arrays with one entry for each option."""

    shape: tuple[int, ...]
    maturity: np.ndarray
    moneyness: np.ndarray  # log(strike / forward)
    asset: np.ndarray  # today's value of the asset at maturity
    cash: np.ndarray  # today's value of the strike
    is_call: np.ndarray

    @property
    def intrinsic(self) -> np.ndarray:
        return np.maximum(np.where(self.is_call, self.asset - self.cash, self.cash - self.asset), 0)

    def price(self, log_time_value: np.ndarray) -> np.ndarray:
        return self.intrinsic + self.asset * np.exp(log_time_value)

    def log_time_value(self, price: np.ndarray, unknown: str) -> np.ndarray:
        """Invert `price`, giving −∞ for no time value. An error names the `unknown` that the caller solves for."""
        bound = np.where(self.is_call, self.asset, self.cash)
        excess, rounding_error = price - self.intrinsic, self.rounding_error(price)

        def too_high(i: int) -> str:
            what = "spot minus the value of its dividends" if self.is_call[i] else "discounted strike"
            return f"no {unknown} gives the price {price[i]:.10g}: it must be below {bound[i]:.10g}, the {what}"

        self.refuse(price >= bound, too_high)
        self.refuse(
            (self.intrinsic > 0) & (np.abs(excess) < np.maximum(_LEAST_TIME_VALUE * price, rounding_error)),
            lambda i: (
                f"the price {price[i]:.10g} is its intrinsic value {self.intrinsic[i]:.10g} to rounding, so it does "
                f"not determine the {unknown}. Use the out-of-the-money {'put' if self.is_call[i] else 'call'} instead"
            ),
        )
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(excess, 0) / self.asset)

    def rounding_error(self, price: np.ndarray) -> np.ndarray:
        """Return the rounding error of the time value in a price."""
        return 4 * np.finfo(float).eps * np.where(self.intrinsic > 0, self.asset + self.cash, price)

    def refuse(self, is_wrong: np.ndarray, reason: Callable[[int], str]) -> None:
        """Raise an `InputError` for the first wrong option, with the text that `reason` gives for its index."""
        if not is_wrong.any():
            return
        first = int(is_wrong.argmax())
        place = ", ".join(str(index) for index in np.unravel_index(first, self.shape))
        where = f" (at index {place}, the first of {is_wrong.sum():,} such options)" if self.shape else ""
        raise InputError(f"{reason(first)}{where}")


def contracts_of(kind: ArrayLike = "call", **arguments: ArrayLike) -> tuple[Contracts, np.ndarray]:
    """Return the options with this spot, strike, maturity, rate and dividend, and the one other argument, flattened."""
    shape, flat = broadcast(**arguments, kind=kind)
    spot, strike, maturity, rate, dividend = map(flat.pop, ("spot", "strike", "maturity", "rate", "dividend"))
    if (np.maximum(np.abs(rate), np.abs(dividend)) * maturity > _LARGEST_EXPONENT).any():
        raise InputError("rate or dividend times maturity overflows. Give rates as fractions, and years as the unit.")
    asset, cash = spot * np.exp(-dividend * maturity), strike * np.exp(-rate * maturity)
    contracts = Contracts(shape, maturity, np.log(cash / asset), asset, cash, flat.pop("kind"))
    (further,) = flat.values()
    return contracts, further


def broadcast(**arguments: Any) -> tuple[tuple[int, ...], dict[str, np.ndarray]]:
    """Return the common shape, and each argument as a checked flat array. `kind` becomes a mask of the calls."""
    # Values are paired by position, where a user of pandas would expect them to be paired by label.
    indexes = [(name, each.index) for name, each in arguments.items() if hasattr(each, "iloc")]
    for name, index in indexes[1:]:
        if not index.equals(indexes[0][1]):
            raise InputError(f"{indexes[0][0]} and {name} have different indexes. Align them, or give arrays.")
    arrays = {
        name: _is_call(values) if name == "kind" else _numbers(name, values) for name, values in arguments.items()
    }
    try:
        shape = np.broadcast_shapes(*(each.shape for each in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {each.shape}" for name, each in arrays.items() if each.ndim)
        raise InputError(f"the shapes do not broadcast: {shapes}. For a grid, give one as a column.") from None
    if (size := math.prod(shape)) > MAX_OPTIONS:
        raise InputError(f"the shape {shape} has {size:,} options, past the limit of {MAX_OPTIONS:,} at a time")
    return shape, {name: np.broadcast_to(each, shape).ravel() for name, each in arrays.items()}


def shaped(values: np.ndarray, shape: tuple[int, ...]) -> Any:
    return values.reshape(shape) if shape else float(values[0])


def _is_call(kind: ArrayLike) -> np.ndarray:
    kinds = np.asarray(kind, dtype=object)
    for each in kinds.flat:
        if not isinstance(each, str) or each not in _KINDS:
            raise InputError(f"unknown kind of option {each!r}. {suggest(each, _KINDS)}")
    return np.asarray(kinds == "call")


def _numbers(name: str, given: ArrayLike) -> np.ndarray:
    try:
        values = np.asarray(given)
        if values.dtype.kind not in "biufO":  # NumPy would convert a date or a duration to its number of ticks.
            raise TypeError
        values = np.where(np.ma.getmask(given), np.nan, values.astype(float))
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold real numbers, not {given!r:.60}") from None
    wanted, is_right = "finite", np.isfinite(values)
    if name == "v":
        wanted, is_right = "finite and zero or more", is_right & (values >= 0)
    elif name in ("spot", "strike", "maturity"):
        wanted, is_right = "finite and positive", is_right & (values > 0)
    if not is_right.all():
        raise InputError(f"{name} must be {wanted}, not {values[~is_right].flat[0]:g}")
    return values
