"""The smoother: the law of the variance at each step, and the step's expected jumps, given all of the data."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bns.filtering.accuracy import require_possible
from bns.filtering.quadrature_filter import (
    FilterParameters,
    QuadratureFilter,
    measured_log_states,
    scales_of,
    stationary_law,
)
from bns.filtering.smoothing_steps import step_back, step_forward
from bns.models.dynamics import dynamics_of
from bns.models.laws import GammaHawkes
from bns.models.step_rules import SPOT, StepRule, StepTable
from bns.models.step_splines import as_table
from bns.numerics.gauss import Discrete
from bns.observation.history import History, frame_by_step

if TYPE_CHECKING:
    import pandas as pd

_STEPS_AT_A_TIME = 20_000  # The backward pass is stored for so many steps, and computed again for the next ones.
_FEWEST_NODES = 24  # of the filter whose nodes show where V can be
_MARGIN = 0.05  # A step's grid reaches beyond those nodes by this share of their range.
_GRID_SIZES = (24, 512)  # the fewest and the most cells
_SPACINGS = (0.002, 0.12)  # the least and the most, in log V
_U_SPACING = 1.3  # that of the nodes of U, as a multiple of the grid's
_FINENESS = (1.4, 2.0)
_SHORT_STEP, _FEW_POINTS = 0.25, 4  # Below this λΔ, only a realised measure needs more nodes for Y.
_SCORE_WINDOW = 0.17  # A quantile is the law's mean between normal scores this far from its own.

_Later = tuple[float, float, np.ndarray]  # the ends of an even grid, and the log-likelihood of the later data on it


def smoothed_frame(filter_: QuadratureFilter, parameters: FilterParameters, level: float) -> "pd.DataFrame":
    """Return a row for each step, given all the data: the mean of V at its end with a band, and its expected jumps.

    `jumps` is the sum V₁ − V₀ + ℓY, where ℓ is V's rate of decay between jumps. It is 0 at φ = 1, where V has none.
    """
    history, law = filter_.history, parameters.model.law
    rows, windows = np.empty((len(history), 4)), _quantile_windows(level)
    for step, (smoothed, jumps) in enumerate(_Smoother.of(filter_, parameters).laws()):
        rows[step] = smoothed.mean, *_quantiles(smoothed, windows), jumps
    if isinstance(law, GammaHawkes) and law.phi == 1:
        rows[:, 3] = 0
    return frame_by_step(history, dict(zip(("mean", "lower", "upper", "jumps"), rows.T, strict=True)))


@dataclass(frozen=True, eq=False)
class _Smoother:
    """A backward pass for the likelihood of the later data given V, and a forward pass for V's law given all data."""

    data: np.ndarray  # (steps, 2): the return less μΔ, and the measure's estimate of the log of its state
    measure: tuple[int, float]  # that state, and the standard deviation of a log measurement
    table: StepTable
    decay_rate: float
    start: Discrete  # the stationary law
    ends: np.ndarray  # (steps, 2): the ends of the grid in log(V + offset) after each step
    sizes: np.ndarray  # the number of points of these grids

    @classmethod
    def of(cls, filter_: QuadratureFilter, parameters: FilterParameters) -> Self:
        history, model = filter_.history, parameters.model
        spacing, ranges = _spacing(history, parameters), _ranges(filter_, parameters)
        rule, state = _step_rule(filter_, parameters, spacing)
        start = stationary_law(model.law, spacing / 2)
        if isinstance(rule, StepRule):
            rule = as_table(rule, math.log(ranges.min()) - 2, math.log(max(ranges.max(), start.nodes[-1])) + 2, state)
        data = np.column_stack([history.x - model.mu * history.dt, measured_log_states(history, parameters)])
        measure = SPOT if state is None else state, parameters.log_noise
        grids = _grids(ranges, rule.offset, spacing, parameters.decay_rate * history.dt)
        return cls(data, measure, rule, parameters.decay_rate, start, *grids)

    def laws(self) -> Iterator[tuple[Discrete, float]]:
        """Yield each step's smoothed law of V at its end, and its expected jumps."""
        table = tuple(self.table)
        for step, later in enumerate(self._likelihoods()):
            if step == 0:
                law = self._first_law(later)
            nodes, weights, jumps = step_forward(*law, self._observed(step), table, later, self.decay_rate)
            yield (law := Discrete(nodes, weights)), jumps

    def _likelihoods(self) -> Iterator[_Later]:
        """Yield the likelihood of the data after each step, from the first step on."""
        steps = range(len(self.data))
        blocks = [steps[first : first + _STEPS_AT_A_TIME] for first in steps[::_STEPS_AT_A_TIME]]
        at_ends: list[_Later] = [(self.ends[-1, 0], self.ends[-1, 1], np.zeros(_GRID_SIZES[0]))]
        for block in blocks[:0:-1]:
            at_ends.append(self._step_back(block[0], self._pass_back(block, at_ends[-1])[0]))
        for block in blocks:
            yield from self._pass_back(block, at_ends.pop())

    def _pass_back(self, block: range, last: _Later) -> list[_Later]:
        found = [last]
        for step in block[:0:-1]:
            found.append(self._step_back(step, found[-1]))
        return found[::-1]

    def _step_back(self, step: int, later: _Later) -> _Later:
        """Turn the likelihood of the data after a step into that of the data after the step before."""
        (lowest, highest), size, offset = self.ends[step - 1].tolist(), self.sizes[step - 1], self.table.offset
        v = np.exp(lowest + (highest - lowest) / (size - 1) * np.arange(size)) - offset
        return lowest, highest, step_back(np.maximum(v, 1e-12 * offset), self._observed(step), tuple(self.table), later)

    def _first_law(self, later: _Later) -> Discrete:
        """Return the smoothed law of V at the start of the first step."""
        nodes, weights = self.start
        weights = weights * np.exp(step_back(nodes, self._observed(0), tuple(self.table), later))
        matters = weights > 1e-12 * weights.sum()
        return Discrete(nodes[matters], weights[matters] / weights[matters].sum())

    def _observed(self, step: int) -> tuple[Any, ...]:
        return *self.data[step].tolist(), *self.measure


def _spacing(history: History, parameters: FilterParameters) -> float:
    """Return half of the standard deviation that the later data typically leave to log V.

    Their information adds up for as long as V's path can be foreseen: until the next jump, or if jumps are frequent,
    until they have moved V by as much as the data can detect.
    """
    model, lam_dt = parameters.model, parameters.model.lam * history.dt
    information = 0.5 + (0 if history.readings is None else parameters.log_noise**-2)  # on log V, in one step
    jumps = lam_dt * model.law.jump_rate * (model.lam / parameters.decay_rate)  # in one step, while V is low
    variance = 2 * lam_dt * model.law.eta / model.law.zeta**2  # of a step of log V
    steps = min(1 + max(1 / jumps, 1 / math.sqrt(variance * information)), 1 + 4 / lam_dt, len(history))
    return float(np.clip(0.5 / math.sqrt(information * steps), *_SPACINGS))


def _step_rule(
    filter_: QuadratureFilter, parameters: FilterParameters, spacing: float
) -> tuple[StepRule | StepTable, int | None]:
    """Return a rule whose nodes of U resolve what all later data say about V, and the state that a measure observes."""
    model, dt, resolution = parameters.model, filter_.history.dt, filter_.resolution
    scales, dynamics = scales_of(filter_.history, parameters), dynamics_of(model.law)
    # A filter that struggles with a sharp likelihood has refined all of its rules, most of them to no purpose.
    fineness, points = float(np.clip(resolution.fineness, *_FINENESS)), resolution.points
    if scales.state in (None, SPOT) and model.lam * dt < _SHORT_STEP:
        points = min(points, _FEW_POINTS)
    scales = scales._replace(low=scales.low / 4, relative=min(scales.relative, fineness * spacing * _U_SPACING))
    grid = dynamics.make_grid(model, dt, scales, fineness, points, resolution.depth)
    return dynamics.step_rule(model, dt, grid), scales.state


def _grids(ranges: np.ndarray, offset: float, spacing: float, fall: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the ends and the size of an even grid in log(V + offset) that covers each step's range of V.

    The points lie on a lattice that sinks by `fall` in each step, as log V does without a jump. So a long spell
    without jumps needs no interpolation, which would blur the likelihood.
    """
    low, high = np.log(ranges + offset).T
    margin = _MARGIN * (high - low) + 1e-6
    floor = np.log(offset + ranges[:, 0] / 4)
    low, high = np.maximum(low - margin, floor), high + margin
    cells, (fewest, most) = (high - low) / spacing, _GRID_SIZES
    widths = spacing * 2 ** np.clip(0, np.ceil(np.log2(cells / most)), np.floor(np.log2(cells / fewest)))
    on_lattice = low - (low + min(fall, 1) * np.arange(len(low))) % widths
    low = np.where(on_lattice > floor, on_lattice, low)
    cells = np.ceil((high - low) / widths)
    return np.column_stack([low, low + cells * widths]), cells.astype(int) + 1


def _ranges(filter_: QuadratureFilter, parameters: FilterParameters) -> np.ndarray:
    """Return the filter's lowest and highest node after each step.

    They enclose the smoothed law even if that lies far in a tail, or else the filter's likelihood would be wrong.
    """
    finer = filter_.with_resolution(filter_.resolution._replace(nodes=max(filter_.resolution.nodes, _FEWEST_NODES)))
    ranges = np.empty((len(filter_.history), 2))
    for block in finer.blocks(parameters, keep_laws=True):
        require_possible(block.log_densities, block.steps.start)
        nodes = np.where(block.laws[:, 1] > 0, block.laws[:, 0], np.nan)
        ranges[block.steps] = np.column_stack([np.nanmin(nodes, axis=1), np.nanmax(nodes, axis=1)])
    return ranges


def _quantile_windows(level: float) -> np.ndarray:
    """Return two probabilities around each end of the band, between which a normal law has that end as its mean."""
    from scipy.special import ndtr, ndtri

    scores = ndtri(np.array([[1 - level], [1 + level]]) / 2) * (1 + _SCORE_WINDOW**2 / 3)
    return ndtr(scores + np.array([-_SCORE_WINDOW, _SCORE_WINDOW]))


def _quantiles(law: Discrete, windows: np.ndarray) -> np.ndarray:
    """Average the law's quantile function over each window, which evens out the steps from one node to the next."""
    passed = law.weights.cumsum()
    shares = np.maximum(np.minimum(passed, windows[:, 1:]) - np.maximum(passed - law.weights, windows[:, :1]), 0)
    return shares @ law.nodes / shares.sum(axis=1)
