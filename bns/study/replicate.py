"""Apply a scenario's estimators to each replication."""

import time
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from bns.errors import EstimationError, Status
from bns.maths.estimators import build
from bns.maths.estimators.base import Estimator
from bns.maths.sample import Sample
from bns.study.batches import Batch
from bns.study.scenario import EstimatorChoice, Point

_ERRORS_AT_A_TIME = 500


def estimate_paths(
    point: Point,
    choices: Sequence[EstimatorChoice],
    paths: Iterable[tuple[np.ndarray, np.ndarray]],
    count: int,
    report: Callable[[int], None] = lambda done: None,
) -> Batch:
    """Fit `count` paths. A row's values depend on its own path alone, bit for bit."""
    estimators = [build(choice.method, type(point.model.law), choice.fixed) for choice in choices]
    batch, theta = Batch.empty(len(choices), count), np.full((len(choices), count, 6), np.nan)
    with np.errstate(all="ignore"):
        for row, (x, v) in enumerate(paths):
            sample = Sample.of_path(x, v, point.step_width)
            for e, estimator in enumerate(estimators):
                start = time.thread_time()
                try:
                    theta[e, row] = estimator.estimate(sample).theta
                except EstimationError as error:
                    batch.status[e, row] = error.status
                batch.seconds[e][0] += time.thread_time() - start
            report(row + 1)
        for e, estimator in enumerate(estimators):
            start = time.thread_time()
            _add_model_errors(batch, e, estimator, theta[e], point)
            batch.seconds[e][1] += time.thread_time() - start
            batch.estimate[e] = estimator.all_values(theta[e])
    failed = batch.status != Status.SUCCESS
    batch.estimate[failed] = batch.std_error[failed] = batch.j_p_value[failed] = np.nan
    return batch


def _add_model_errors(batch: Batch, e: int, estimator: Estimator, theta: np.ndarray, point: Point) -> None:
    succeeded = np.flatnonzero(batch.status[e] == Status.SUCCESS)
    for start in range(0, len(succeeded), _ERRORS_AT_A_TIME):
        rows = succeeded[start : start + _ERRORS_AT_A_TIME]
        covariance = estimator.covariance(theta[rows], point.step_width) / point.steps
        errors = np.sqrt(np.diagonal(estimator.all_covariances(theta[rows], covariance), axis1=1, axis2=2))
        batch.std_error[e, rows] = errors
        batch.status[e, rows[~np.isfinite(errors).all(axis=1)]] = Status.NOT_FINITE
