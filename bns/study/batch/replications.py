"""Apply a scenario's estimators to each replication."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bns.errors import EstimationError, InputError, Status
from bns.maths.estimators.base import Estimate
from bns.maths.inference.bootstrap import bootstrap
from bns.maths.inference.estimates import Estimates
from bns.maths.inference.intervals import law_of_draws
from bns.maths.inference.kinds_of_fit import fit_of
from bns.maths.inference.likelihood.comparison import best_by_bic
from bns.maths.inference.likelihood.ratio import likelihood_ratio
from bns.maths.numerics.compiled import working_time
from bns.maths.numerics.normal import half_width, log_bounds
from bns.maths.observed.history import History
from bns.maths.observed.intraday import daily_sample
from bns.maths.observed.sample import Sample
from bns.maths.process.laws import Law
from bns.maths.process.parameter_sets import all_names, basic_names, positive_names
from bns.maths.process.parameters import MEASURE_NAMES
from bns.study.batch.batches import Batch
from bns.study.batch.p_values import PValues
from bns.study.design.choice import AUTO, EstimatorChoice, added_names
from bns.study.design.hypotheses import J_TEST, LR_TEST, NO_TESTS, WALD, Inference
from bns.study.design.plugins import Plugin
from bns.study.design.scenario import Point
from bns.study.design.seeds import bootstrap_streams

_ERRORS_AT_A_TIME = 500
_ESTIMATES, _ERRORS = range(2)


def estimate_paths(
    point: Point,
    choices: Sequence[EstimatorChoice],
    paths: Iterable[tuple[np.ndarray, np.ndarray]],
    numbers: Sequence[int],
    plugin_folder: Path = Path(),
    report: Callable[[int], None] = lambda done: None,
    *,
    inference: Inference = NO_TESTS,
) -> Batch:
    """Fit the paths of these replications. A row's values depend on its own path alone, bit for bit."""
    batch = Batch.empty(
        (*all_names(type(point.model.law)), *added_names(choices)),
        len(choices),
        len(numbers),
        with_bounds=any(choice.has_own_intervals for choice in choices),
        with_measure=inference.with_measure or any(point.measure_for(choice) for choice in choices),
        tests=len(inference.tests),
    )
    runners = [
        _PluginRunner(batch, e, point, choice, numbers, inference, plugin_folder)
        if choice.is_plugin
        else _Runner(batch, e, point, choice, numbers, inference)
        for e, choice in enumerate(choices)
    ]
    with np.errstate(all="ignore"):
        for row, (x, v) in enumerate(paths):
            for e, runner in enumerate(runners):
                start, errors = working_time(), batch.seconds[e][_ERRORS]
                try:
                    runner.fit(row, x, v)
                except EstimationError as error:
                    batch.status[e, row] = error.status
                batch.seconds[e][_ESTIMATES] += working_time() - start - (batch.seconds[e][_ERRORS] - errors)
            report(row + 1)
    for e, choice in enumerate(choices):
        is_normal = ~runners[e].is_bootstrapped
        _add_normal_bounds(batch, e, is_normal, point, choice, half_width(inference.level))
    batch.clear_failures()
    return batch


def _add_normal_bounds(batch: Batch, e: int, rows: np.ndarray, point: Point, choice: EstimatorChoice, z: float) -> None:
    if batch.lower is None or batch.upper is None:
        return
    values, errors = batch.estimate[e, rows], batch.std_error[e, rows]
    lower, upper = values - z * errors, values + z * errors
    if choice.traits.is_likelihood:
        positive = np.isin(batch.parameters, positive_names(type(point.model.law), batch.parameters))
        lower[:, positive], upper[:, positive] = log_bounds(values[:, positive], errors[:, positive], z)
    batch.lower[e, rows], batch.upper[e, rows] = lower, upper


def _stored_names(names: Sequence[str], law: type[Law], choice: EstimatorChoice) -> list[str | None]:
    """Return an estimator's names, with None for the basic parameters of a law that need not be that of the paths."""
    return [None if choice.law and name in basic_names(law) else name for name in names]


def _copy_by_name(
    target: np.ndarray, rows: list[int], columns: Sequence[str], values: np.ndarray, names: Sequence[str | None]
) -> None:
    """Copy into some rows of `target` those columns of `values` whose names it has."""
    for position, name in enumerate(names):
        if name in columns:
            target[rows, columns.index(name)] = values[:, position]


class _Runner:
    """One estimator's share of a batch. The model's errors need only theta, so they are computed many at a time."""

    def __init__(
        self, batch: Batch, e: int, point: Point, choice: EstimatorChoice, numbers: Sequence[int], inference: Inference
    ) -> None:
        self.batch, self.e, self.point, self.numbers = batch, e, point, numbers
        self.level, self.tests = inference.level, PValues(inference.tests, choice, point.law, batch, e)
        self.draws, self.streams = choice.draws, bootstrap_streams(point)
        self.choice, self.measure = choice, point.measure_for(choice)
        self.estimators: list[Any] = point.specification(choice).estimators()  # Of several, each replication keeps one.
        self.estimator: Any = self.estimators[0]
        self.is_bootstrapped = np.zeros(len(numbers), bool)
        self.pending: dict[int, np.ndarray] = {}

    def fit(self, row: int, x: np.ndarray, v: np.ndarray) -> None:
        try:
            self._fit(row, self._sample(x, v))
        except InputError as error:
            if not self.measure:
                raise
            raise EstimationError(str(error)) from None  # Nearly all of this path's counts are zero.
        finally:
            if len(self.pending) == _ERRORS_AT_A_TIME or (self.pending and row + 1 == self.batch.status.shape[1]):
                self._finish_pending()

    def _sample(self, x: np.ndarray, v: np.ndarray) -> Sample | History:
        point = self.point
        if self.measure:  # A count of zero says that V is small, but a lognormal factor cannot give it.
            return History(x, point.step_width, self.measure, np.where(v[1:] > 0, v[1:], np.nan))
        if self.choice.traits.hides_variance:
            return History(x, point.step_width)
        if self.choice.traits.needs_variance:
            return Sample.of_path(x, v, point.step_width)
        return daily_sample(x, np.arange(0, point.steps, point.steps // point.observations), point.dt)

    def _fit(self, row: int, sample: Any) -> None:
        estimate: Estimate
        if len(self.estimators) > 1:
            self.estimator, _, estimate, _ = best_by_bic(self.estimators, sample)
        else:
            estimate = self.estimator.estimate(sample)
        if estimate.j_test:
            self.batch.j_p_value[self.e, row] = estimate.j_test.p_value
            self.tests.keep(J_TEST, row, estimate.j_test.p_value)
        if estimate.maximum and self.tests.has(LR_TEST):
            self._test_fixed(row, sample, estimate)
        errors, self.is_bootstrapped[row] = self.choice.errors, bool(self.draws)
        has_named_law = self.choice.law != AUTO
        if errors == AUTO:
            fit = fit_of(self.estimator, sample, estimate, has_named_law=has_named_law)
            errors, self.is_bootstrapped[row] = fit.errors, fit.interval_kind == "bootstrap"
        if self.is_bootstrapped[row]:
            self._bootstrap(row, Estimates(self.estimator, sample, estimate), has_named_law)
        start = working_time()
        if estimate.covariances:
            covariance = self.estimator.all_covariances(estimate.theta, estimate.covariances[errors])
            self._store([row], estimate.theta[None], covariance[None], start)
        elif errors == "robust" or not self.estimator.has_model_errors:
            self._store(
                [row], estimate.theta[None], self.estimator.robust_covariance(sample, estimate.theta)[None], start
            )
        else:
            self.pending[row] = estimate.theta

    def _test_fixed(self, row: int, sample: Any, estimate: Estimate) -> None:
        start = working_time()
        if test := likelihood_ratio(self.estimator, sample, estimate):
            self.tests.keep(LR_TEST, row, test.p_value)
        self.batch.seconds[self.e][_ERRORS] += working_time() - start

    def _bootstrap(self, row: int, found: Estimates, has_named_law: bool) -> None:
        assert self.batch.lower is not None and self.batch.upper is not None
        start, rng = working_time(), self.streams(self.numbers[row])
        with suppress(InputError):  # A wild estimate may be past the limits of a simulation, and so have no interval.
            law = law_of_draws(found, has_named_law)
            drawn = bootstrap(self.estimator, found.sample, found.estimate, self.draws, rng, law)
            for target, ends in zip((self.batch.lower, self.batch.upper), drawn.bounds(self.level), strict=True):
                _copy_by_name(target[self.e], [row], self.batch.parameters, ends[None], self._stored_names())
            self.tests.bootstrap(row, drawn, self.level)
        self.batch.seconds[self.e][_ERRORS] += working_time() - start

    def _stored_names(self) -> list[str | None]:
        return _stored_names(self.estimator.names, self.estimator.law, self.choice)

    def _finish_pending(self) -> None:
        start, theta = working_time(), np.array(list(self.pending.values()))
        covariance = self.estimator.covariance(theta, self.point.step_width) / self.point.steps
        self._store(list(self.pending), theta, self.estimator.all_covariances(theta, covariance), start)
        self.pending.clear()

    def _store(self, rows: list[int], theta: np.ndarray, covariance: np.ndarray, start: float) -> None:
        values, errors = self.estimator.all_values(theta), np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
        batch, names = self.batch, self._stored_names()
        _copy_by_name(batch.estimate[self.e], rows, batch.parameters, values, names)
        _copy_by_name(batch.std_error[self.e], rows, batch.parameters, errors, names)
        if self.measure:
            assert batch.measure_estimate is not None and batch.measure_std_error is not None
            _copy_by_name(batch.measure_estimate[self.e], rows, MEASURE_NAMES, values, names)
            _copy_by_name(batch.measure_std_error[self.e], rows, MEASURE_NAMES, errors, names)
        is_normal = ~self.is_bootstrapped[rows]
        self.tests.wald(
            np.array(rows)[is_normal].tolist(), self.estimator.names, values[is_normal], covariance[is_normal]
        )
        usable = (np.isfinite(values + errors) | np.isnan(values)).all(axis=1)
        self.batch.status[self.e, rows] = np.where(usable, Status.SUCCESS, Status.NOT_FINITE)
        self.batch.seconds[self.e][_ERRORS] += working_time() - start


class _PluginRunner:
    def __init__(
        self,
        batch: Batch,
        e: int,
        point: Point,
        choice: EstimatorChoice,
        numbers: Sequence[int],
        inference: Inference,
        folder: Path,
    ) -> None:
        self.batch, self.e, self.dt, self.numbers, self.choice = batch, e, point.step_width, numbers, choice
        self.is_bootstrapped = np.zeros(len(numbers), bool)
        self.plugin, self.tests = (
            Plugin(choice, point.law, folder),
            PValues(inference.tests, choice, point.law, batch, e),
        )

    def fit(self, row: int, x: np.ndarray, v: np.ndarray) -> None:
        found = self.plugin.fit(x, v, self.dt, self.numbers[row])
        names = _stored_names(found.names, found.law, self.choice)
        _copy_by_name(self.batch.estimate[self.e], [row], self.batch.parameters, found.values[None], names)
        _copy_by_name(self.batch.std_error[self.e], [row], self.batch.parameters, found.std_errors[None], names)
        if self.tests.has(WALD):
            self.tests.wald([row], found.names, found.values[None], found.covariance[None])
        for kind, attribute in ((J_TEST, "j_test"), (LR_TEST, "lr_test")):
            if self.tests.has(kind):
                self.tests.keep(kind, row, found.p_value(attribute))
