"""What the filter says of each step: the variance with a band, and where the return fell in its predictive law."""

import math
from typing import NamedTuple

import numpy as np

from bns.maths.likelihood.filtering import Plan, Setting, discrete
from bns.maths.numerics.compiled import kernel

_NEGLIGIBLE = 1e-14  # a pair's probability
_MOST_NODES = 96


class Predictions(NamedTuple):
    """Each has one value a step."""

    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    log_density: np.ndarray
    pit: np.ndarray


def predictions(plan: Plan, setting: Setting, level: float) -> Predictions:
    """From a filter that does not look ahead, and so needs more nodes."""
    nodes = min(plan.rules.nodes, _MOST_NODES // 3)
    found = _predictions(plan.without_look_ahead(3 * nodes), setting, level)
    # It still errs where a step comes as a surprise. Those in which it is unsure share what its sum is known to lack.
    doubts = np.abs(found.log_density - plan.without_look_ahead(2 * nodes).log_densities(setting)) + 1e-300
    found.log_density[:] += (plan.log_densities(setting).sum() - found.log_density.sum()) * doubts / doubts.sum()
    return found


def _predictions(plan: Plan, setting: Setting, level: float) -> Predictions:
    history, model = plan.history, setting.model
    found, tails = Predictions(*np.empty((5, len(history)))), np.array([1 - level, 1 + level]) / 2
    rule = plan.step_rule(model)
    for stretch in plan.stretches(setting, keep_laws=True):
        found.log_density[stretch.steps], law = stretch.log_densities, stretch.before
        for t, (nodes, weights) in enumerate(stretch.laws, stretch.steps.start):
            found.pit[t] = _distribution(history.x[t] - model.mu * history.dt, rule.eps, rule.beta, *law, rule.pairs)
            law = discrete(nodes, weights)
            found.mean[t], (found.lower[t], found.upper[t]) = law.mean, law.quantiles(tails)
    return found


@kernel("f8(f8, f8, f8, f8[::1], f8[::1], f8[:, ::1])")
def _distribution(
    x: float, eps: float, beta: float, nodes: np.ndarray, weights: np.ndarray, pairs: np.ndarray
) -> float:
    """P(X − μΔ ≤ x), a mixture of normal laws."""
    total = 0.0
    for j in range(len(pairs)):
        for i in range(nodes.size):
            if weights[i] * pairs[j, 2] > _NEGLIGIBLE:
                y = eps * nodes[i] + pairs[j, 0]
                total += weights[i] * pairs[j, 2] * math.erfc((beta * y + pairs[j, 1] - x) / math.sqrt(2 * y))
    return min(total / 2, 1.0) if not math.isnan(x) else np.nan
