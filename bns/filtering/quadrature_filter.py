"""One pass of the filter through the data, at a given resolution of its quadrature."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from bns.errors import InputError
from bns.filtering.recursion import advance
from bns.filtering.table_recursion import advance_by_table
from bns.filtering.upper_bounds import UpperBounds, bounds_from_measure, bounds_from_returns
from bns.models.dynamics import dynamics_of
from bns.models.laws import GammaHawkes, Law
from bns.models.model import Model
from bns.models.parameter_sets import generic_names
from bns.models.step_rules import INTEGRAL, SPOT, WITH_JUMPS, Scales, StepRule, StepTable
from bns.numerics.gauss import Discrete
from bns.numerics.simd import LANES
from bns.observation.history import History

_STATES = {None: SPOT, "spot": SPOT, "realised": INTEGRAL, "realised-with-jumps": WITH_JUMPS}
_STEPS_AT_A_TIME = 4000
_LAM_DT_RANGE, _SHAPE_RANGE = (1e-6, 10), (1e-3, 1e5)
_NOISE_RANGE = (0.01, 1000)  # A smaller noise needs ever more nodes.
_MOST_LEVERAGE = 10_000  # A table for self-exciting jumps grows with the root of this ratio of variances.
_FAST_FALL = 4  # Upper bounds do not help if V falls more than this many times as fast as λ between its jumps.
_DETECTABLE_CHANGE = 0.4  # the smallest change of log V that returns alone can detect


class FilterParameters(NamedTuple):
    """The model and its measurements, which are the variance / `scale` times lognormal noise with the SD `noise`."""

    model: Model
    scale: float = 1.0
    noise: float = 1.0

    @classmethod
    def from_theta(cls, law: type[Law], theta: np.ndarray) -> Self:
        return cls(Model.from_theta(law, theta), *theta[len(generic_names(law)) :])

    @property
    def decay_rate(self) -> float:
        """The rate at which V falls between jumps."""
        return dynamics_of(self.model.law).decay_rate(self.model)

    @property
    def log_noise(self) -> float:
        """The standard deviation of a measurement's logarithm."""
        return math.sqrt(math.log1p(self.noise**2))


class Resolution(NamedTuple):
    """The sizes of the filter's three quadrature rules."""

    nodes: int  # the number of nodes for V
    fineness: float  # the density of the nodes for U, relative to the scales that they must resolve
    points: int  # the largest number of nodes for R

    @property
    def depth(self) -> float:
        """Tails with a probability below exp(−depth) are left out."""
        return 8.0 + min(self.nodes, 40)


class Block(NamedTuple):
    steps: slice
    before: Discrete  # the law of V before the block's first step
    log_densities: np.ndarray
    laws: np.ndarray  # (steps, 2, nodes): V's unsorted nodes and their weights after each step


@dataclass(frozen=True, eq=False)
class QuadratureFilter:
    """A filter whose grid was made for the parameters `anchor`. Its likelihood is accurate and smooth near them."""

    history: History
    resolution: Resolution
    grid: Any  # the dynamics' own discrete choices for a step's rule
    anchor: FilterParameters
    bounds: UpperBounds | None  # computed at the anchor, or None if the filter does not look ahead

    @classmethod
    def of(cls, history: History, parameters: FilterParameters, resolution: Resolution) -> Self:
        grid = _grid(history, parameters, resolution)
        return cls(history, resolution, grid, parameters, _upper_bounds(history, parameters))

    def with_resolution(self, resolution: Resolution) -> Self:
        return replace(self, resolution=resolution, grid=_grid(self.history, self.anchor, resolution))

    def without_look_ahead(self, nodes: int) -> Self:
        return replace(self.with_resolution(self.resolution._replace(nodes=nodes)), bounds=None)

    def log_densities(self, parameters: FilterParameters) -> np.ndarray:
        """Return the log density of each step's return and log measurement, given the earlier steps.

        If the filter uses upper bounds, their sum is the same, but part of each is shifted to neighbouring steps.
        """
        return np.concatenate([block.log_densities for block in self.blocks(parameters, keep_laws=False)])

    def last_law(self, parameters: FilterParameters) -> Discrete:
        for block in self.blocks(parameters, keep_laws=True):
            nodes, weights = block.laws[-1]
        return discrete(nodes, weights)

    def step_rule(self, model: Model) -> StepRule | StepTable:
        return dynamics_of(model.law).step_rule(model, self.history.dt, self.grid)

    def return_log_density(self, model: Model, rule: StepRule | StepTable, before: Discrete, x: float) -> float:
        """Return the log density of a return alone, if V has the law `before` at its start. `x` is it minus μΔ."""
        count, value = len(before.nodes), np.empty(1)
        law = np.zeros((2, count + LANES))
        law[:, :count] = before
        recursion = advance_by_table if isinstance(rule, StepTable) else advance
        data = np.array([x]), np.array([np.nan]), np.zeros((1, 3)), (SPOT, 1.0, self.history.dt)
        recursion(*data, tuple(rule), self._cut(model), 1, law, count, value, np.empty((0, 2, 1)))
        return float(value[0]) - math.log(2 * math.pi) / 2

    def blocks(
        self, parameters: FilterParameters, *, keep_laws: bool, start: Discrete | None = None
    ) -> Iterator[Block]:
        """Filter the steps, from the law `start` of V or else from the stationary one."""
        history, model, size = self.history, parameters.model, self.resolution.nodes
        rule, cut = self.step_rule(model), self._cut(model)
        measure = (_STATES[history.measure], parameters.log_noise, history.dt)
        log_states, ahead = measured_log_states(history, parameters), self._shifted_bounds(parameters)
        recursion = advance
        if isinstance(rule, StepTable):
            recursion, ahead[:, 0] = advance_by_table, np.log(np.exp(ahead[:, 0]) + rule.offset)

        if start is None:
            start = stationary_law(model.law, _detectable_change(history, parameters) / self.resolution.fineness)
        count = len(start.nodes)
        law = np.zeros((2, max(count, size) + LANES))
        law[:, :count] = start
        for first in range(0, len(history), _STEPS_AT_A_TIME):
            steps, before = slice(first, first + _STEPS_AT_A_TIME), discrete(*law[:, :count])
            x = history.x[steps] - model.mu * history.dt
            values, laws = np.empty(len(x)), np.zeros((len(x) if keep_laws else 0, 2, size))
            count = recursion(
                x, log_states[steps], ahead[steps], measure, tuple(rule), cut, size, law, count, values, laws
            )
            values[~np.isnan(x)] -= math.log(2 * math.pi) / 2
            values[~np.isnan(log_states[steps])] -= math.log(2 * math.pi * parameters.log_noise**2) / 2
            yield Block(steps, before, values, laws)

    def _cut(self, model: Model) -> float:
        """Return the share of a step's mass below which the tail of its jumps is left out."""
        return math.exp(-self.resolution.depth) * min(model.lam * self.history.dt, 1)

    def _shifted_bounds(self, parameters: FilterParameters) -> np.ndarray:
        if self.bounds is None:
            return np.zeros((len(self.history), 3))
        bounds, faster = self.bounds, (parameters.decay_rate - self.anchor.decay_rate) * self.history.dt
        location = bounds.location + faster * bounds.lag + math.log(parameters.scale / self.anchor.scale)
        return np.column_stack([location, bounds.steepness, bounds.tail_width])


def check_parameters(parameters: FilterParameters, dt: float) -> None:
    lam_dt, law = parameters.model.lam * dt, parameters.model.law
    shape = law.zeta * (law.zeta / law.eta)
    for name, value, (least, most) in (("lambda dt", lam_dt, _LAM_DT_RANGE), ("zeta^2 / eta", shape, _SHAPE_RANGE)):
        if not least <= value <= most:
            raise InputError(f"the filter needs {name} between {least:g} and {most:g}, not {value:.3g}")
    ratio = parameters.model.price_variance(law.zeta) / law.zeta
    if isinstance(law, GammaHawkes) and not ratio <= _MOST_LEVERAGE:
        raise InputError(
            f"the filter needs the price's mean variance to be at most {_MOST_LEVERAGE:,} times zeta, not {ratio:.3g} "
            "times. Check the size and the unit of rho."
        )
    check_noise(parameters.noise)


def check_noise(noise: float) -> None:
    if not _NOISE_RANGE[0] <= noise <= _NOISE_RANGE[1]:
        raise InputError(
            f"the filter needs a noise between {_NOISE_RANGE[0]} and {_NOISE_RANGE[1]}, not {noise:g}. That is the "
            "standard deviation of the measure's error, as a share of the variance."
        )


def discrete(nodes: np.ndarray, weights: np.ndarray) -> Discrete:
    order = np.argsort(nodes)
    order = order[weights[order] > 0]
    return Discrete(nodes[order], weights[order])


def measured_log_states(history: History, parameters: FilterParameters) -> np.ndarray:
    """Return each measurement's estimate of log V, or of log Y if it is a realised measure."""
    if history.readings is None:
        return np.full(len(history), np.nan)
    unit = parameters.scale * (1 if history.measure == "spot" else history.dt)
    return np.log(history.readings * unit) + parameters.log_noise**2 / 2


def _upper_bounds(history: History, parameters: FilterParameters) -> UpperBounds | None:
    rate, dt = parameters.decay_rate, history.dt
    if rate > _FAST_FALL * parameters.model.lam:
        return None
    if history.readings is None:
        return bounds_from_returns((history.x - parameters.model.mu * dt) ** 2 / dt, rate * dt)
    log_variances = measured_log_states(history, parameters)
    if history.measure != "spot":  # Convert Y to V at the step's end, as if the step had no jump.
        log_variances -= math.log(math.expm1(rate * dt) / rate)
    return bounds_from_measure(log_variances, rate * dt, parameters.log_noise)


def stationary_law(law: Law, step: float) -> Discrete:
    """Discretise the stationary law by the trapezoidal rule in log V, since a measurement needs many nodes."""
    step = min(step / 2, math.sqrt(law.eta) / law.zeta / 2)
    nodes = law.zeta * np.exp(np.arange(-math.ceil(25 / step), math.ceil(12 / step)) * step)
    weights = np.exp(law.log_density(nodes)) * nodes * step
    if weights[0] > 1e-12:
        weights[0] += max(1 - weights.sum(), 0)  # the mass below the lowest node
    matters = weights > 1e-40
    return Discrete(nodes[matters], weights[matters] / weights.sum())


def _detectable_change(history: History, parameters: FilterParameters) -> float:
    if history.readings is None:
        return _DETECTABLE_CHANGE
    return 1 / math.hypot(1 / _DETECTABLE_CHANGE, 1.5 / parameters.log_noise)


def _grid(history: History, parameters: FilterParameters, resolution: Resolution) -> Any:
    model, scales = parameters.model, scales_of(history, parameters)
    make_grid = dynamics_of(model.law).make_grid
    return make_grid(model, history.dt, scales, resolution.fineness, resolution.points, resolution.depth)


def scales_of(history: History, parameters: FilterParameters) -> Scales:
    model, dt = parameters.model, history.dt
    law, rate = model.law, model.law.exponent_bound  # The density of a jump falls exponentially at this rate.
    nodes, weights = law.quadrature()
    low = max(float(np.interp(0.1, np.cumsum(weights), nodes)), 1e-3 * law.zeta)
    # The most likely jump behind a large return balances the tail of U against the normal density.
    largest_jump = 3 * np.nanmax(np.abs(history.x), initial=0) / math.sqrt(model.rho**2 + rate * dt)
    least, most = math.inf, 0.0
    if history.readings is not None:
        least = parameters.scale * np.nanmin(history.readings, initial=math.inf) / 4
        most = 4 * parameters.scale * np.nanmax(history.readings, initial=0)
    # A jump u leaves U = wu and R = (1 − w)u, so the return's mean moves by more than ρU.
    leverage = abs(model.rho) * min(math.exp(model.lam * dt / 2), 2.0)
    root = math.sqrt(dt / 8) / max(leverage, 1e-300)
    return Scales(
        low=low,
        least=float(least),
        high=float(max(most, np.nanmax(history.x**2, initial=0) / dt)),
        relative=_detectable_change(history, parameters),
        root=root,
        largest_jump=float(largest_jump + most),
        state=_STATES[history.measure] if history.measure else None,
    )
