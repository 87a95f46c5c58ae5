"""The filter's output for each step: the variance with a band, and the return's predictive density and PIT value."""

import math
from typing import NamedTuple

import numpy as np

from bns.filtering.quadrature_filter import FilterParameters, QuadratureFilter, discrete
from bns.filtering.table_recursion import distribution_by_table
from bns.models.step_rules import StepRule, StepTable
from bns.numerics.compiled import kernel
from bns.numerics.gauss import Discrete

_NEGLIGIBLE = 1e-14  # Terms of the mixture with a smaller probability are left out.
_MOST_NODES = 96


class Predictions(NamedTuple):
    """The filter's results, with one value for each step. `pit` is the return's probability integral transform."""

    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    log_density: np.ndarray
    pit: np.ndarray


def predictions(filter_: QuadratureFilter, parameters: FilterParameters, level: float) -> Predictions:
    """Return each step's results from the data up to it. Without bounds from later data, V needs more nodes."""
    history, model, nodes = filter_.history, parameters.model, min(filter_.resolution.nodes, _MOST_NODES // 3)
    found, tails = Predictions(*np.empty((5, len(history)))), np.array([1 - level, 1 + level]) / 2
    fine, coarse = filter_.without_look_ahead(3 * nodes), filter_.without_look_ahead(2 * nodes)
    rule = fine.step_rule(model)
    for block in fine.blocks(parameters, keep_laws=True):
        found.log_density[block.steps], law = block.log_densities, block.before
        for t, unsorted in enumerate(block.laws, block.steps.start):
            found.pit[t] = pit_of(history.x[t] - model.mu * history.dt, rule, law)
            law = discrete(*unsorted)
            found.mean[t], (found.lower[t], found.upper[t]) = law.mean, law.quantiles(tails)
    # Surprising steps still have errors. The sum is known more accurately, so its error is shared out among them.
    errors = np.abs(found.log_density - coarse.log_densities(parameters)) + 1e-300
    found.log_density[:] += (filter_.log_densities(parameters).sum() - found.log_density.sum()) * errors / errors.sum()
    return found


def pit_of(x: float, rule: StepRule | StepTable, law: Discrete) -> float:
    if math.isnan(x):
        return math.nan
    if isinstance(rule, StepTable):
        return distribution_by_table(x, tuple(rule), *law)
    return _distribution(x, rule.eps, rule.beta, *law, rule.pairs)


@kernel("f8(f8, f8, f8, f8[::1], f8[::1], f8[:, ::1])")
def _distribution(
    x: float, eps: float, beta: float, nodes: np.ndarray, weights: np.ndarray, pairs: np.ndarray
) -> float:
    """Return P(X − μΔ ≤ x), where X has a mixture of normal laws."""
    total = 0.0
    for j in range(len(pairs)):
        for i in range(nodes.size):
            if weights[i] * pairs[j, 2] > _NEGLIGIBLE:
                y = eps * nodes[i] + pairs[j, 0]
                total += weights[i] * pairs[j, 2] * math.erfc((beta * y + pairs[j, 1] - x) / math.sqrt(2 * y))
    return min(total / 2, 1.0)
