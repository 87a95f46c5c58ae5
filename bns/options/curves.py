"""The implied variance as an increasing function of the spot variance V (the state), and the inverse function.

An observation below the curve's value at V = 0 gives a negative state. The model rules that out at the true
parameters, but not at estimates, so each curve continues as a straight line there.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bns.errors import InputError, suggest
from bns.models.pricing_measure import PricingMeasure

IMPLIED_NOUNS = {"index": "variance index", "call": "call's implied variance"}
IMPLIED_MEASURES = tuple(IMPLIED_NOUNS)
_NODES = 400
_LOW_STATE = 0.01  # times a typical V of the pricing measure. Nodes are evenly spaced in √V below it, and log V above.
_HIGHEST_VARIANCE = 25  # the variance that V at the last node adds to the log price


def implied_measure_named(measure: object) -> str:
    if not isinstance(measure, str) or measure not in IMPLIED_MEASURES:
        raise InputError(f"unknown measure {measure!r} of an implied variance. {suggest(measure, IMPLIED_MEASURES)}")
    return measure


@dataclass(frozen=True)
class IndexLine:
    intercept: float
    slope: float

    def observed(self, v: np.ndarray) -> np.ndarray:
        return self.intercept + self.slope * v

    def states(self, observed: np.ndarray) -> np.ndarray:
        return (observed - self.intercept) / self.slope


class CallCurve:
    """The squared Black-Scholes volatility of a call struck at the forward, interpolated by splines over the states.

    Without leverage it rises like √V from V = 0. So it is interpolated in √V, and its inverse directly.
    """

    def __init__(self, pricing: PricingMeasure, maturity: float, nodes: int) -> None:
        from scipy.special import erfinv  # SciPy and Numba are slow to load, and an index needs neither.

        from bns.options.contour import time_value

        self.unit, weight = _LOW_STATE * pricing.typical_variance, pricing.state_weight(maturity)
        self.grid = np.linspace(0, self._on_grid(_HIGHEST_VARIANCE / weight), nodes)
        self.v = self.unit * np.sinh(self.grid) ** 2
        value = time_value(pricing, self.v, np.zeros(nodes), np.full(nodes, maturity))
        self.values = (np.sqrt(8) * erfinv(np.exp(value.logarithm))) ** 2 / maturity  # Black-Scholes, inverted
        if not (np.isfinite(self.values).all() and self.values[0] > 0 and (np.diff(self.values) > 0).all()):
            raise InputError(
                f"at the maturity {maturity:.4g} and the premium {pricing.premium:.4g}, a call's price does not "
                "determine V to double precision"
            )
        # The tangent at V = 0 can be vertical, so beyond its ends the curve continues with the slope of the index.
        self.slope = pricing.index_line(maturity)[1]

    def observed(self, v: np.ndarray) -> np.ndarray:
        within = np.minimum(v, self.v[-1])
        return np.exp(self._log_observed(self._on_grid(within))) + self.slope * (v - within)

    def states(self, observed: np.ndarray) -> np.ndarray:
        within = np.clip(observed, self.values[0], self.values[-1])
        return self._states(within) + (observed - within) / self.slope

    def _on_grid(self, v: Any) -> Any:
        return np.arcsinh(np.sqrt(v / self.unit))

    @cached_property
    def _log_observed(self) -> Any:
        return _spline(self.grid, np.log(self.values))

    @cached_property
    def _states(self) -> Any:
        return _spline(self.values, self.v)


Curve = IndexLine | CallCurve


def curve_of(measure: str, pricing: PricingMeasure, maturity: float, nodes: int = _NODES) -> Curve:
    if implied_measure_named(measure) == "index":
        return IndexLine(*pricing.index_line(maturity))
    return CallCurve(pricing, maturity, nodes)


def _spline(x: np.ndarray, y: np.ndarray) -> Any:
    from scipy.interpolate import CubicSpline  # slow to load

    return CubicSpline(x, y)
