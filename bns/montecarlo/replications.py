"""Apply a scenario's estimators and tests to the path of each replication."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from bns.errors import BNSError, EstimationError, InputError, Status
from bns.estimators.base import Estimate
from bns.files import replications
from bns.inference.bootstrap import bootstrap
from bns.inference.estimates import Estimates
from bns.inference.fit_classes import make_fit
from bns.inference.hypothesis_tests import excitation_test, has_test_under_null, likelihood_ratio, wald_test_under_null
from bns.inference.intervals import bootstrap_law, normal_bounds
from bns.inference.model_selection import best_by_bic
from bns.inference.specification_tests import is_self_exciting
from bns.inference.wald import wald_tests
from bns.models.laws import GammaHawkes
from bns.models.parameter_sets import all_names, basic_names
from bns.models.parameters import MEASURE_NAMES, PHI
from bns.montecarlo.batch_values import Batch, in_pieces, write_batch
from bns.montecarlo.paths import ObservedPath
from bns.montecarlo.plugins import Plugin
from bns.montecarlo.point import Point
from bns.montecarlo.procedures import (
    AUTO,
    DEFAULT_INFERENCE,
    EXCITATION_TEST,
    J_TEST,
    LR_TEST,
    NAMED_TESTS,
    WALD,
    EstimatorChoice,
    InferenceSettings,
    added_names,
)
from bns.montecarlo.seeds import bootstrap_streams
from bns.numerics.compiled import working_time
from bns.observation.history import History
from bns.observation.intraday import daily_sample
from bns.observation.sample import Sample

_COVARIANCES_AT_A_TIME = 500


def estimate_batch(
    point: Point,
    choices: Sequence[EstimatorChoice],
    paths: Iterator[ObservedPath],
    record: Path,
    plugin_folder: Path = Path(),
    report: Callable[[int], None] = lambda done: None,
    *,
    inference: InferenceSettings = DEFAULT_INFERENCE,
) -> None:
    """Fit the paths of the batch that `record` names, and write its files. `report` gets the number done so far."""
    numbers = replications(record)

    def estimate(part: range) -> Batch:
        before, own = part.start - numbers.start, islice(paths, len(part))
        return estimate_paths(
            point, choices, own, part, plugin_folder, lambda done: report(before + done), inference=inference
        )

    write_batch(record, map(estimate, in_pieces(numbers, len(choices))))


def estimate_paths(
    point: Point,
    choices: Sequence[EstimatorChoice],
    paths: Iterable[ObservedPath],
    numbers: Sequence[int],
    plugin_folder: Path = Path(),
    report: Callable[[int], None] = lambda done: None,
    *,
    inference: InferenceSettings = DEFAULT_INFERENCE,
) -> Batch:
    """Fit the paths of these replications. A replication's values depend only on its own path, bit for bit."""
    batch = Batch(
        (*all_names(point.family), *added_names(choices, point.law)),
        len(choices),
        len(numbers),
        with_bounds=any(choice.has_own_intervals for choice in choices),
        with_measure=inference.with_measure or any(point.measure_for(choice) for choice in choices),
        tests=len(inference.tests),
    )
    runners: list[_Runner] = []
    for index, choice in enumerate(choices):
        shared = batch, index, point, choice, numbers, inference
        runners.append(_PluginRunner(plugin_folder, *shared) if choice.is_plugin else _MethodRunner(*shared))
    with np.errstate(all="ignore"):
        for row, (x, v) in enumerate(paths):
            for runner in runners:
                start = working_time()
                try:
                    runner.fit(row, x, v)
                except EstimationError as error:
                    runner.arrays["status"][row] = error.status
                runner.seconds += working_time() - start
            report(row + 1)
    for runner in runners:
        runner.add_normal_intervals()
        batch.seconds.append([runner.seconds - runner.inference_seconds, runner.inference_seconds])
    batch.clear_failures()
    return batch


class _Runner(ABC):
    """A runner fills in one estimator's part of a batch. The p-values of a test that it cannot make stay NaN."""

    def __init__(
        self,
        batch: Batch,
        index: int,
        point: Point,
        choice: EstimatorChoice,
        numbers: Sequence[int],
        inference: InferenceSettings,
    ) -> None:
        self.arrays = {name: values[index] for name, values in batch.arrays.items()}  # These are views.
        self.parameters, self.level, self.law_of_paths = batch.parameters, inference.level, point.family
        self.point, self.choice, self.numbers = point, choice, numbers
        self.seconds = self.inference_seconds = 0.0  # The second is a part of the first.
        self.is_bootstrapped = np.zeros(len(numbers), bool)
        testable = choice.tested_names(point.law)
        self.on_coordinates = testable if choice.traits.is_likelihood else []
        # The null values of the tests, by their kind and column.
        self.tests: dict[str, dict[int, dict[str, float]]] = {kind: {} for kind in (WALD, *NAMED_TESTS)}
        for column, test in enumerate(inference.tests):
            if set([PHI] if test.kind == EXCITATION_TEST else test.values) <= set(testable):
                self.tests[test.kind][column] = test.values

    @abstractmethod
    def fit(self, row: int, x: np.ndarray, v: np.ndarray) -> None:
        """Fit one path and fill in its row, or raise an `EstimationError`."""

    def add_normal_intervals(self) -> None:
        """If the batch stores intervals, fill in those that no bootstrap gave."""
        if "lower" not in self.arrays:
            return
        rows, is_likelihood = ~self.is_bootstrapped, self.choice.traits.is_likelihood
        values, errors = self.arrays["estimate"][rows], self.arrays["std_error"][rows]
        # Only an assumed law may have φ, and that law then knows its range.
        law = self.law_of_paths if self.law_of_paths.extra else GammaHawkes
        self.arrays["lower"][rows], self.arrays["upper"][rows] = normal_bounds(
            law, self.parameters, values, errors, self.level, on_coordinates=is_likelihood
        )

    def _store(self, rows: list[int], names: Sequence[str], **variables: np.ndarray) -> None:
        """Copy arrays over (row, `names`) into the batch. If the law may be wrong, leave out its own parameters."""
        dropped = basic_names(self.law_of_paths) if self.choice.law else ()
        for variable, values in variables.items():
            columns = MEASURE_NAMES if variable.startswith("measure_") else self.parameters
            for position, name in enumerate(names):
                if name in columns and name not in dropped:
                    self.arrays[variable][rows, columns.index(name)] = values[:, position]

    def _store_p_value(self, kind: str, row: int, p_value: float) -> None:
        for column in self.tests[kind]:
            self.arrays["p_value"][row, column] = p_value

    def _wald_tests(self, rows: list[int], names: Sequence[str], values: np.ndarray, covariance: np.ndarray) -> None:
        law = self.choice.family(self.point.law)
        for column, null in self.tests[WALD].items():
            _, self.arrays["p_value"][rows, column] = wald_tests(
                law, null, names, values, covariance, self.on_coordinates
            )


class _PluginRunner(_Runner):
    """The runner of a user's own estimator."""

    def __init__(self, folder: Path, *shared: Any) -> None:
        super().__init__(*shared)
        self.plugin = Plugin(self.choice, self.point.law, folder)

    def fit(self, row: int, x: np.ndarray, v: np.ndarray) -> None:
        result = self.plugin.fit(x, v, self.point.step_width, self.numbers[row])
        self._store([row], result.names, estimate=result.values[None], std_error=result.std_errors[None])
        if self.tests[WALD]:
            self._wald_tests([row], result.names, result.values[None], result.covariance[None])
        for kind in NAMED_TESTS:
            if self.tests[kind] and (test := getattr(result.fit, f"{kind}_test", None)):
                self._store_p_value(kind, row, test.p_value)


class _MethodRunner(_Runner):
    """The runner of a method of bns. Model-based standard errors need no path, so many are computed at once."""

    def __init__(self, *shared: Any) -> None:
        super().__init__(*shared)
        self.streams, self.measure = bootstrap_streams(self.point), self.point.measure_for(self.choice)
        self.candidates: list[Any] = self.point.specification(self.choice).estimators()  # BIC chooses among several.
        self.estimator: Any = self.candidates[0]
        self.pending: dict[int, np.ndarray] = {}  # the estimates that await their standard errors, by row
        own = [column for column, null in self.tests[WALD].items() if has_test_under_null(self.estimator, null)]
        self.tests_under_null = {column: self.tests[WALD].pop(column) for column in own}  # These need the path.
        self.self_exciting = None  # the estimator that `law: auto` takes if an observed variance rejects φ = 0
        if self.choice.law == AUTO and not self.choice.traits.hides_variance:
            (self.self_exciting,) = replace(self.point.specification(self.choice), law=GammaHawkes).estimators()

    def fit(self, row: int, x: np.ndarray, v: np.ndarray) -> None:
        try:
            self._fit(row, self._sample(x, v))
        except InputError as error:
            if not self.measure:
                raise
            raise EstimationError(str(error)) from None  # Nearly all of this path's counts are zero.
        finally:
            if len(self.pending) == _COVARIANCES_AT_A_TIME or (self.pending and row + 1 == len(self.numbers)):
                self._finish_pending()

    def _sample(self, x: np.ndarray, v: np.ndarray) -> Sample | History:
        point, traits = self.point, self.choice.traits
        if self.measure:  # A lognormal error cannot give a count of zero, so that counts as missing.
            return History(x, point.step_width, self.measure, np.where(v[1:] > 0, v[1:], np.nan))
        if traits.hides_variance:
            return History(x, point.step_width)
        if traits.needs_variance:
            if math.isnan(v[0]):
                raise BNSError(
                    f"{self.choice.name} needs the variance, but the simulator returned None for v. "
                    "Return v too, use filter, or add `observe: {realised: 78}`."
                )
            return Sample.of_path(x, v, point.step_width)
        return daily_sample(x, np.arange(0, point.steps, point.steps // point.observations), point.dt)

    def _fit(self, row: int, sample: Any) -> None:
        estimate: Estimate
        if len(self.candidates) > 1:
            self.estimator, _, estimate, _ = best_by_bic(self.candidates, sample)
        else:
            self._choose_law(sample)
            estimate = self.estimator.estimate(sample)
        for column, null in self.tests_under_null.items():
            if wald := wald_test_under_null(self.estimator, sample, estimate, null):
                self.arrays["p_value"][row, column] = wald.p_value
        if self.tests[EXCITATION_TEST]:
            with self._timing_inference():
                if excitation := excitation_test(self.estimator, sample, estimate):
                    self._store_p_value(EXCITATION_TEST, row, excitation.p_value)
        if estimate.j_test:
            self.arrays["j_p_value"][row] = estimate.j_test.p_value
            self._store_p_value(J_TEST, row, estimate.j_test.p_value)
        if estimate.maximum and self.tests[LR_TEST]:
            with self._timing_inference():
                if test := likelihood_ratio(self.estimator, sample, estimate):
                    self._store_p_value(LR_TEST, row, test.p_value)
        errors, self.is_bootstrapped[row] = self.choice.errors, bool(self.choice.draws)
        has_named_law = self.choice.law != AUTO
        if errors == AUTO:
            fit = make_fit(Estimates(self.estimator, sample, estimate), None, {}, has_named_law=has_named_law)
            errors, self.is_bootstrapped[row] = fit.errors, fit.interval_kind == "bootstrap"
        if self.is_bootstrapped[row]:
            self._bootstrap(row, Estimates(self.estimator, sample, estimate), has_named_law)
        if not estimate.covariances and errors == "model" and self.estimator.has_model_errors:
            self.pending[row] = estimate.theta
            return
        with self._timing_inference():
            if estimate.covariances:
                covariance = self.estimator.covariance_of(sample, estimate, errors)
            else:
                covariance = self.estimator.robust_covariance(sample, estimate.theta)
            self._finish([row], estimate.theta[None], covariance[None])

    def _choose_law(self, sample: Any) -> None:
        """Take the estimator of the law that an observed variance shows, as `bns.fit` does if none is named."""
        chosen = self.self_exciting if self.self_exciting and is_self_exciting(sample) else self.candidates[0]
        if chosen is not self.estimator and self.pending:
            self._finish_pending()
        self.estimator = chosen

    def _bootstrap(self, row: int, fitted: Estimates, has_named_law: bool) -> None:
        # An extreme estimate may be past the limits of a simulation, and then has no interval.
        with self._timing_inference(), suppress(InputError):
            rng, law = self.streams(self.numbers[row]), bootstrap_law(fitted, has_named_law)
            draws = bootstrap(fitted, self.choice.draws, rng, law)
            lower, upper = draws.bounds(self.level)
            self._store([row], self.estimator.names, lower=lower[None], upper=upper[None])
            for column, null in self.tests[WALD].items():
                self.arrays["p_value"][row, column] = draws.p_value(null, self.level)

    def _finish_pending(self) -> None:
        with self._timing_inference():
            theta = np.array(list(self.pending.values()))
            covariance = self.estimator.covariance(theta, self.point.step_width) / self.point.steps
            self._finish(list(self.pending), theta, self.estimator.all_covariances(theta, covariance))
        self.pending.clear()

    def _finish(self, rows: list[int], theta: np.ndarray, covariance: np.ndarray) -> None:
        """Store the estimates, standard errors, Wald tests and status of some rows."""
        names, values = self.estimator.names, self.estimator.all_values(theta)
        errors = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))
        self._store(rows, names, estimate=values, std_error=errors)
        if self.measure:
            self._store(rows, names, measure_estimate=values, measure_std_error=errors)
        is_normal = ~self.is_bootstrapped[rows]
        self._wald_tests(np.array(rows)[is_normal].tolist(), names, values[is_normal], covariance[is_normal])
        is_finite = (np.isfinite(values + errors) | np.isnan(values)).all(axis=1)
        self.arrays["status"][rows] = np.where(is_finite, Status.SUCCESS, Status.NOT_FINITE)

    @contextmanager
    def _timing_inference(self) -> Iterator[None]:
        """Count the block's CPU time as spent on standard errors, intervals and tests."""
        start = working_time()
        yield
        self.inference_seconds += working_time() - start
