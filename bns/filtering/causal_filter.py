"""A pass of the filter in which no result depends on later data, not even through its quadrature.

The filter of a fit makes its grid from the whole sample, and places its nodes by looking ahead. This one has a fixed
resolution that is fine enough without that. Its grid comes from the parameters, and is widened whenever an observation
lies beyond it.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bns.filtering.accuracy import require_possible
from bns.filtering.predictions import pit_of
from bns.filtering.quadrature_filter import FilterParameters, QuadratureFilter, Resolution, discrete
from bns.numerics.gauss import Discrete
from bns.observation.history import History

_FINE, _FINER = Resolution(40, 1.4, 6), Resolution(40, 1.4, 14)
_FAST_DECAY = 0.5  # Above this λΔ, much of a jump decays within its step, which needs more nodes.
_USUAL_RETURN = 12  # The first grid covers returns of this many standard deviations,
_USUAL_READING = 20  # and readings within this factor of their mean.
_MARGIN = 2  # A widened grid reaches beyond the observation by this factor.


class CausalStep(NamedTuple):
    before: Discrete  # the law of V at the step's start, given the earlier steps
    log_density: float  # that of the return alone, or NaN if it is missing
    pit: float
    log_likelihood: float  # the log density of the return and any log measurement together


def causal_steps(history: History, parameters: FilterParameters, first: int = 0) -> Iterator[CausalStep]:
    """Yield the results of each step from `first` on. The earlier steps are only filtered."""
    model, law = parameters.model, None
    for start, filter_ in _stretches(history, parameters):
        rule = filter_.step_rule(model)
        for block in filter_.blocks(parameters, keep_laws=True, start=law):
            offset = start + block.steps.start
            require_possible(block.log_densities, offset)
            for row in range(max(first - offset, 0), len(block.laws)):
                before = discrete(*block.laws[row - 1]) if row else block.before
                x, joint = history.x[offset + row] - model.mu * history.dt, block.log_densities[row]
                if math.isnan(x):
                    yield CausalStep(before, math.nan, math.nan, joint)
                else:
                    alone = joint if history.readings is None else filter_.return_log_density(model, rule, before, x)
                    yield CausalStep(before, alone, pit_of(x, rule, before), joint)
            law = discrete(*block.laws[-1])


def _stretches(history: History, parameters: FilterParameters) -> Iterator[tuple[int, QuadratureFilter]]:
    """Split the steps where the grid must be widened. Yield the start of each part, and the filter for its steps."""
    model, dt, readings = parameters.model, history.dt, history.readings
    resolution = _FINER if model.lam * dt > _FAST_DECAY else _FINE
    sizes, mean_reading = np.abs(history.x), model.law.zeta / parameters.scale
    largest = _USUAL_RETURN * math.sqrt(model.price_variance(model.law.zeta) * dt)
    least, most = mean_reading / _USUAL_READING, mean_reading * _USUAL_READING
    start = 0
    while start < len(history):
        if sizes[start] > largest:
            largest = _MARGIN * sizes[start]
        is_beyond = sizes[start:] > largest
        if readings is not None:
            least = readings[start] / _MARGIN if readings[start] < least else least
            most = readings[start] * _MARGIN if readings[start] > most else most
            is_beyond |= (readings[start:] < least) | (readings[start:] > most)
        steps = slice(start, start + int(is_beyond.argmax()) if is_beyond.any() else len(history))
        extremes, part = History(np.array([largest, -largest]), dt), History(history.x[steps], dt)
        if readings is not None:
            extremes = replace(extremes, measure=history.measure, readings=np.array([least, most]))
            part = replace(part, measure=history.measure, readings=readings[steps])
        yield start, replace(QuadratureFilter.of(extremes, parameters, resolution), history=part, bounds=None)
        start = steps.stop
