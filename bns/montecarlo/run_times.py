"""Rough run times on one core, and the time and memory that a job requests from a cluster."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from bns.data.request import Request
from bns.estimators.methods import DEFAULT_DRAWS, METHODS
from bns.models.laws import LAWS, GammaHawkes, Law
from bns.models.limits import LARGEST_SIMULATED_PHI, expected_jumps, shortage
from bns.models.parameters import PHI
from bns.montecarlo.point import Point
from bns.montecarlo.procedures import AUTO, EstimatorChoice

Measured = Mapping[str, float]  # the seconds that a user's simulator takes for a path, by the key of the point
_COST_OF_MEASURE = {None: 1, "spot": 3, "realised": 6, "realised-with-jumps": 6}  # relative to returns alone
_COST_OF_EXCITATION = 2  # of a filter's fit, relative to Gamma-OU
_SERIES_SECONDS = 1.5e-3  # to smooth and predict one step of a dataset
_CALL_OVERHEAD, _CALL_COST = 1.8e7, 200  # the extra nanoseconds to invert call prices, per fit and per observation
_IMPLIED_MODEL_ERRORS = 1.8e7  # the nanoseconds that the model-based standard errors of `implied` take
# SLURM may add up the resident memory of all of a job's processes: two of Snakemake, srun and the step. The largest sum
# measured is 1,006 MiB, for a dataset's filter on a node that has yet to compile it.
_PROCESS_MEGABYTES = 1300


def simulation_seconds(point: Point, measured: Measured | None = None) -> float:
    """Return the time to simulate one path."""
    if not point.has_model:
        # Until it is measured, a user's simulator counts as a model with few jumps.
        return (measured or {}).get(point.key) or 5e-5 + 3e-8 * point.simulated_steps
    law = point.model.law
    per_step, per_jump = (25, 25) if isinstance(law, GammaHawkes) else (15 if law.finite_activity else 50, 8)
    if point.implied == "call":
        per_step += 40
    jumps = expected_jumps(point.model, point.horizon)
    return 5e-5 + 1e-9 * (per_step * point.simulated_steps + per_jump * jumps)


def estimation_seconds(point: Point, choices: Sequence[EstimatorChoice]) -> float:
    """Return the time to fit all the estimators to one path, with their standard errors and bootstraps."""
    nanoseconds = 5.0 * point.steps
    for choice in choices:
        method = choice.traits
        fit = method.overhead + method.cost * point.steps
        if method.sees_options:  # Its standard errors cost more than its estimate.
            fit += _CALL_OVERHEAD + _CALL_COST * point.steps if point.assumed_implied_kind(choice) == "call" else 0
            nanoseconds += fit + (300 * point.steps if choice.errors == "robust" else _IMPLIED_MODEL_ERRORS)
            fit += _IMPLIED_MODEL_ERRORS  # Each draw of a bootstrap needs them.
        elif method.is_likelihood:
            laws = LAWS.values() if choice.law == AUTO else [choice.family(point.law)]
            nanoseconds += _COST_OF_MEASURE[point.measure_for(choice)] * fit * _cost_of_laws(laws)
        else:
            nanoseconds += 10 * fit + 2e6 + 200 * point.steps if choice.errors != "model" else fit
        nanoseconds += _mean_draws(point, choice) * (fit + 1e9 * _draw_seconds(point)) if choice.draws else 0
    return 1e-9 * nanoseconds


def _cost_of_laws(laws: Iterable[type[Law]]) -> float:
    """Return the time to maximise a likelihood under each of the laws, relative to the time under Gamma-OU."""
    return sum(_COST_OF_EXCITATION if law is GammaHawkes else 1 for law in laws)


def _mean_draws(point: Point, choice: EstimatorChoice) -> float:
    """Return the mean number of a path's bootstrap draws. `intervals: auto` rarely draws in an amply long sample."""
    kind = "robust" if choice.law else "model"
    is_ample = point.has_model and not shortage(point.model.law, point.model.lam, 0.75 * point.horizon, kind)
    return choice.draws * (0.05 if choice.errors == AUTO and is_ample else 1)


def _draw_seconds(point: Point) -> float:
    """Return the time to simulate one path of a bootstrap."""
    if point.parameters.get(PHI, 0) > LARGEST_SIMULATED_PHI:
        point = replace(point, parameters=point.parameters | {PHI: LARGEST_SIMULATED_PHI})
    return simulation_seconds(point)


def replication_seconds(point: Point, choices: Sequence[EstimatorChoice], measured: Measured | None = None) -> float:
    return simulation_seconds(point, measured) + estimation_seconds(point, choices)


def filter_seconds(laws: Iterable[type[Law]], measures: Iterable[str | None], rows: int) -> float:
    """Return the time to fit and compare some laws and measures. The filter takes twice as long on real data."""
    method = METHODS["filter"]
    return (
        2e-9
        * (method.overhead + method.cost * rows)
        * _cost_of_laws(laws)
        * sum(map(_COST_OF_MEASURE.__getitem__, measures))
    )


def fit_seconds(request: Request, name: str, rows: int) -> float:
    """Return the time to read, fit and check a dataset."""
    method, specification = METHODS[name], request.specification
    fit = 1e-9 * (method.overhead + method.cost * rows)
    if method.hides_variance:
        fit = filter_seconds(specification.laws, specification.measures(name), rows) + _SERIES_SECONDS * rows
    if specification.measure == "call":
        fit += 1e-9 * (_CALL_OVERHEAD + _CALL_COST * rows)
    draws = (request.draws or DEFAULT_DRAWS) if specification.errors == "bootstrap" else 0
    return 0.5 + 1e-5 * rows + fit + draws * (fit + 5e-4 + 1e-7 * rows)


def minutes(seconds: float, attempt: int) -> int:
    """Return the run time to request. It allows for a slower node and for compiling, and doubles on each retry."""
    return math.ceil(3 + 5 * seconds / 60) * 2 ** (attempt - 1)


def megabytes(data_bytes: float, attempt: int) -> int:
    """Return a memory request for a job's processes and its data, doubled on each retry."""
    return math.ceil(_PROCESS_MEGABYTES + data_bytes / 1e6) * 2 ** (attempt - 1)
