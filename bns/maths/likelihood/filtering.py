"""One pass of the filter through a history, at given rules."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from bns.errors import InputError
from bns.maths.likelihood.recursion import INTEGRAL, SPOT, WITH_JUMPS, advance
from bns.maths.likelihood.walls import Walls, walls_of_readings, walls_of_returns
from bns.maths.numerics.gauss import Discrete
from bns.maths.numerics.packs import LANES
from bns.maths.observed.history import History
from bns.maths.process.dynamics import dynamics_of
from bns.maths.process.laws import Law
from bns.maths.process.levy.jump_rule import Grid, Scales, StepRule
from bns.maths.process.model import Model
from bns.maths.process.parameter_sets import generic_names

_STATES = {None: SPOT, "spot": SPOT, "realised": INTEGRAL, "realised-with-jumps": WITH_JUMPS}
_STEPS_AT_A_TIME = 4000
_DECAYS, _SHAPES = (1e-6, 10), (1e-3, 1e5)
_NOISES = (0.01, 1000)  # The rules grow as the noise shrinks.
_SHARPEST_RETURNS = 0.4  # a change of log V that a run of returns can tell


class Setting(NamedTuple):
    """A reading is the state over `scale`, times a lognormal factor with mean 1 and the deviation `noise`."""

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
        """The deviation of a reading's logarithm."""
        return math.sqrt(math.log1p(self.noise**2))


class Rules(NamedTuple):
    nodes: int  # of V
    fineness: float  # of the rule for U: nodes to a feature's width
    points: int  # of R, at most

    @property
    def depth(self) -> float:
        """Tails of less than exp(−depth) are left out."""
        return 8.0 + min(self.nodes, 40)


class Stretch(NamedTuple):
    steps: slice
    before: Discrete  # the law of V at its start
    log_densities: np.ndarray
    laws: np.ndarray  # (steps, 2, nodes): after each step, V's nodes in any order, and their weights


@dataclass(frozen=True, eq=False)
class Plan:
    """A filter whose grids were laid out for one setting. It serves those nearby, and is smooth among them."""

    history: History
    rules: Rules
    grid: Grid
    anchor: Setting
    walls: Walls | None  # at the anchor, if the filter looks ahead

    @classmethod
    def of(cls, history: History, setting: Setting, rules: Rules) -> Self:
        return cls(history, rules, _grid(history, setting, rules), setting, _walls(history, setting))

    def with_rules(self, rules: Rules) -> Self:
        return replace(self, rules=rules, grid=_grid(self.history, self.anchor, rules))

    def without_look_ahead(self, nodes: int) -> Self:
        return replace(self.with_rules(self.rules._replace(nodes=nodes)), walls=None)

    def log_densities(self, setting: Setting) -> np.ndarray:
        """Of each step's return and the logarithm of its reading, given the steps before.

        If the filter looks ahead, their sum is the same, but some of each has moved to its neighbours.
        """
        return np.concatenate([stretch.log_densities for stretch in self.stretches(setting, keep_laws=False)])

    def last_law(self, setting: Setting) -> Discrete:
        for stretch in self.stretches(setting, keep_laws=True):
            nodes, weights = stretch.laws[-1]
        return discrete(nodes, weights)

    def step_rule(self, model: Model) -> StepRule:
        return dynamics_of(model.law).step_rule(model, self.history.dt, self.grid)

    def stretches(self, setting: Setting, *, keep_laws: bool) -> Iterator[Stretch]:
        history, model, size = self.history, setting.model, self.rules.nodes
        rule, cut = self.step_rule(model), math.exp(-self.rules.depth) * min(model.lam * history.dt, 1)
        constants = (rule.decay, rule.eps, rule.beta, setting.log_noise, history.dt)
        log_states, ahead = _log_states(history, setting), self._moved_walls(setting)

        start = _stationary(model.law, _relative_scale(history, setting) / self.rules.fineness)
        count = len(start.nodes)
        nodes, weights = np.zeros((2, max(count, size) + LANES))
        nodes[:count], weights[:count] = start
        for first in range(0, len(history), _STEPS_AT_A_TIME):
            steps, before = slice(first, first + _STEPS_AT_A_TIME), discrete(nodes[:count], weights[:count])
            x = history.x[steps] - model.mu * history.dt
            values, laws = np.empty(len(x)), np.zeros((len(x) if keep_laws else 0, 2, size))
            count = advance(
                x, log_states[steps], ahead[steps], _STATES[history.measure], constants,
                rule.u, rule.starts, rule.pairs, rule.head, cut, size, nodes, weights, count, values, laws,
            )  # fmt: skip
            values[~np.isnan(x)] -= math.log(2 * math.pi) / 2
            values[~np.isnan(log_states[steps])] -= math.log(2 * math.pi * setting.log_noise**2) / 2
            yield Stretch(steps, before, values, laws)

    def _moved_walls(self, setting: Setting) -> np.ndarray:
        if self.walls is None:
            return np.zeros((len(self.history), 3))
        walls, faster = self.walls, (setting.decay_rate - self.anchor.decay_rate) * self.history.dt
        place = walls.place + faster * walls.lag + math.log(setting.scale / self.anchor.scale)
        return np.column_stack([place, walls.steepness, walls.relief])


def check_setting(setting: Setting, dt: float) -> None:
    law = setting.model.law
    for name, value, (least, most) in (
        ("lambda dt", setting.model.lam * dt, _DECAYS),
        ("zeta^2 / eta", law.zeta * (law.zeta / law.eta), _SHAPES),
    ):
        if not least <= value <= most:
            raise InputError(f"the filter needs {name} between {least:g} and {most:g}, not {value:.3g}")
    check_noise(setting.noise)


def check_noise(noise: float) -> None:
    if not _NOISES[0] <= noise <= _NOISES[1]:
        raise InputError(
            f"the filter needs a noise between {_NOISES[0]} and {_NOISES[1]}, not {noise:g}. It is the deviation of "
            "the measure's error as a share of the variance."
        )


def discrete(nodes: np.ndarray, weights: np.ndarray) -> Discrete:
    order = np.argsort(nodes)
    order = order[weights[order] > 0]
    return Discrete(nodes[order], weights[order])


def _log_states(history: History, setting: Setting) -> np.ndarray:
    """What each reading makes of log V, or of log Y if it is of the realised variance."""
    if history.readings is None:
        return np.full(len(history), np.nan)
    unit = setting.scale * (1 if history.measure == "spot" else history.dt)
    return np.log(history.readings * unit) + setting.log_noise**2 / 2


def _walls(history: History, setting: Setting) -> Walls:
    rate, dt = setting.decay_rate, history.dt
    if history.readings is None:
        return walls_of_returns((history.x - setting.model.mu * dt) ** 2 / dt, rate * dt)
    log_variances = _log_states(history, setting)
    if history.measure != "spot":  # V at the step's end, if it had no jump
        log_variances -= math.log(math.expm1(rate * dt) / rate)
    return walls_of_readings(log_variances, rate * dt, setting.log_noise)


def _grid(history: History, setting: Setting, rules: Rules) -> Grid:
    model, scales = setting.model, _scales(history, setting)
    return dynamics_of(model.law).make_grid(model, history.dt, scales, rules.fineness, rules.points, rules.depth)


def _stationary(law: Law, step: float) -> Discrete:
    """The trapezoidal rule in log V. The first step starts from it, since a Gauss rule is too coarse for a reading."""
    step = min(step / 2, math.sqrt(law.eta) / law.zeta / 2)
    nodes = law.zeta * np.exp(np.arange(-math.ceil(25 / step), math.ceil(12 / step)) * step)
    weights = np.exp(law.log_density(nodes)) * nodes * step
    if weights[0] > 1e-12:
        weights[0] += max(1 - weights.sum(), 0)  # the mass below the lowest node
    matters = weights > 1e-40
    return Discrete(nodes[matters], weights[matters] / weights.sum())


def _relative_scale(history: History, setting: Setting) -> float:
    if history.readings is None:
        return _SHARPEST_RETURNS
    return 1 / math.hypot(1 / _SHARPEST_RETURNS, 1.5 / setting.log_noise)


def _scales(history: History, setting: Setting) -> Scales:
    model, dt = setting.model, history.dt
    law, rate = model.law, model.law.exponent_bound  # Far out, the density of a jump falls at this rate.
    nodes, weights = law.quadrature()
    low = max(float(np.interp(0.1, np.cumsum(weights), nodes)), 1e-3 * law.zeta)
    # The likeliest jump behind a large return balances the tail of U against the normal density.
    reach = 3 * np.nanmax(np.abs(history.x), initial=0) / math.sqrt(model.rho**2 + rate * dt)
    if history.readings is not None:
        reach += 4 * setting.scale * np.nanmax(history.readings, initial=0)
    # A jump u leaves U = wu and R = (1 − w)u, so the return's mean moves by more than ρU.
    leverage = abs(model.rho) * min(math.exp(model.lam * dt / 2), 2.0)
    return Scales(low, _relative_scale(history, setting), math.sqrt(dt / 8) / max(leverage, 1e-300), float(reach))
