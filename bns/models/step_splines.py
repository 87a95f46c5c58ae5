"""The cubic splines of a `StepTable`, and the table that stands for a `StepRule`."""

import math
from functools import cache

import numpy as np

from bns.models.step_rules import INTEGRAL, SPOT, StepRule, StepTable
from bns.numerics.simd import LANES

_KNOT_SPACING = 0.25  # in log v. The splines of a rule then have a relative error of about 1e-6.
_NEVER = -1e4  # the log probability of what cannot happen


def as_table(rule: StepRule, lowest: float, highest: float, state: int | None) -> StepTable:
    """Return a rule as a table for log v from `lowest` to `highest`, with the `state` that any measure observes."""
    knots = np.linspace(lowest, highest, max(math.ceil((highest - lowest) / _KNOT_SPACING), 4) + 1)
    v, has_atom = np.exp(knots)[:, None], int(rule.u[0] == 0)
    # A table has as many nodes of Y for every u, and whole vectors of u. Copies without probability fill the gaps.
    places = np.arange(has_atom, has_atom + LANES * math.ceil((len(rule.u) - has_atom) / LANES))
    kept = np.minimum(places, len(rule.u) - 1)
    sizes, log_after = np.diff(rule.starts)[kept], np.log(rule.decay * v + rule.u[kept])
    columns = [log_after]
    for point in range(sizes.max()):
        added, move, probability = rule.pairs[rule.starts[kept] + np.minimum(point, sizes - 1)].T
        y = rule.eps * v + added
        log_probability = _log(probability * ((point < sizes) & (places == kept)))
        columns += [np.broadcast_to(log_probability, y.shape), 1 / np.sqrt(y), (rule.beta * y + move) / np.sqrt(y)]
        if state is not None:
            columns.append(log_after if state == SPOT else np.log(y if state == INTEGRAL else y + move**2))
    atom = float(_log(has_atom * rule.pairs[0, 2])), 0.0, rule.decay, rule.eps, rule.beta * rule.eps
    splines = spline_coefficients(np.stack(columns, axis=1))
    return StepTable(0.0, lowest, knots[1] - knots[0], 0, int(sizes.max()), atom, splines)


def spline_coefficients(values: np.ndarray) -> np.ndarray:
    """Return the coefficients of the not-a-knot cubic B-splines through values at even knots, along the first axis."""
    flat = np.einsum("ik,kj->ij", _spline_matrix(len(values)), values.reshape(len(values), -1))
    return flat.reshape(-1, *values.shape[1:])


@cache
def _spline_matrix(knots: int) -> np.ndarray:
    equations = (np.eye(knots + 2, k=-1) + 4 * np.eye(knots + 2) + np.eye(knots + 2, k=1)) / 6
    equations[0, :5] = equations[-1, -5:] = 1, -4, 6, -4, 1
    return np.ascontiguousarray(np.linalg.inv(equations)[:, 1:-1])


def _log(probability: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.maximum(np.log(probability), _NEVER)
