"""Import a user's own performance measures, and compute each with a bootstrap Monte Carlo error.

A config names such a function by its import path. docs/outputs.md has the contract.
"""

import inspect
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from bns.errors import BNSError, InputError
from bns.files import digest
from bns.montecarlo.columns import Series, pieces
from bns.montecarlo.performance import PerformanceMeasure, is_std_error
from bns.montecarlo.plugin_sources import importing_copies
from bns.montecarlo.plugins import import_own
from bns.montecarlo.point import Point
from bns.montecarlo.procedures import module_of
from bns.montecarlo.seeds import streams
from bns.provenance.input_layout import working_folder, working_in

RESAMPLES = 200  # The Monte Carlo error is then itself known to about 5%.
MAX_REPLICATIONS = 5_000_000  # at one point. A function gets them all at once, and again in each resample.
BYTES_PER_REPLICATION = 120  # for the values, a resample, the function's copy of it, and what the function allocates
_SECONDS_PER_CALL, _SECONDS_PER_VALUE = 4e-5, 4e-8
_BRANCH = 2  # of a point's random numbers
_REMEDY = "Return nan where the measure is not defined. The estimates are kept."


class OwnMeasure:
    """A user's function of (estimates, std_errors, true), imported and checked."""

    def __init__(self, name: str, path: str, folder: Path) -> None:
        self.name, self.path, self._working = name, path, working_folder(folder)
        self._function = import_own(path, module_of(path), folder)
        try:
            inspect.signature(self._function).bind("estimates", "std_errors", "true")
        except (TypeError, ValueError) as error:
            raise InputError(f"{path} must be a function of (estimates, std_errors, true): {error}") from None

    def __call__(self, estimates: np.ndarray, std_errors: np.ndarray, truth: float, place: str) -> float:
        """Return the function's value. `place` tells an error's reader which estimates these are."""
        about = f"the measure {self.name} ({self.path})"
        try:
            with working_in(self._working):
                result = self._function(estimates.copy(), std_errors.copy(), truth)  # It may sort them in place.
        except SystemExit as stop:
            raise BNSError(f"{about} called sys.exit({stop.code!r}) {place}. {_REMEDY}") from None
        except Exception as error:
            error.add_note(f"{about} failed {place}. {_REMEDY}")
            raise
        if isinstance(result, np.ndarray) and not result.ndim:
            result = math.nan if np.ma.is_masked(result) else result.item()
        if not isinstance(result, int | float | np.integer | np.floating | np.bool_):
            raise BNSError(f"{about} must return one real number, but returned {type(result).__name__} {place}.")
        return float(result)


@contextmanager
def importing_measures(paths: Mapping[str, str], config_folder: Path, copies: Path) -> Iterator[list[OwnMeasure]]:
    """Load the measures for this block, from the copies of their modules. `paths` has each one's import path."""
    with importing_copies(copies):
        yield [OwnMeasure(name, path, config_folder) for name, path in paths.items()]


def with_bootstrap_errors(
    measures: Sequence[OwnMeasure],
    estimates: Series,
    std_errors: Series,
    truth: float,
    point: Point,
    estimator: str,
    parameter: str,
) -> dict[str, PerformanceMeasure]:
    """Return the measures of the replications that have an estimate, with their deviations over resamples of those.

    All measures see the same resamples, which depend only on the point's seeds and on the two names.
    """
    estimates, std_errors = _with_an_estimate(estimates, std_errors)
    count, place = len(estimates), f"for {parameter} with the estimator {estimator!r}"
    place += f" at {point.label}" if point.sweep else ""
    rng = streams(point, _BRANCH, int(digest([estimator, parameter], 16), 16))(0)
    with np.errstate(all="ignore"):
        values = {each: each(estimates, std_errors, truth, place) if count else math.nan for each in measures}
        draws: dict[OwnMeasure, list[float]] = {each: [] for each in measures if math.isfinite(values[each])}
        for _ in range(RESAMPLES if draws and count > 1 else 0):
            chosen = rng.integers(count, size=count)
            resample = estimates[chosen], std_errors[chosen]
            for each, found in draws.items():
                found.append(each(*resample, truth, f"on a bootstrap resample {place}"))
        return {each.name: PerformanceMeasure(values[each], _deviation(draws.get(each, [])), count) for each in values}


def bootstrap_seconds(replications: int) -> float:
    """Return the time of a function as simple as a mean, for one parameter of one estimator at one point."""
    return RESAMPLES * (_SECONDS_PER_CALL + _SECONDS_PER_VALUE * replications)


def _with_an_estimate(estimates: Series, std_errors: Series) -> tuple[np.ndarray, np.ndarray]:
    kept = [
        np.array([values, np.where(is_std_error(errors), errors, np.nan)])[:, ~np.isnan(values)]
        for values, errors in pieces(estimates, std_errors)
    ]
    return np.concatenate([each[0] for each in kept]), np.concatenate([each[1] for each in kept])


def _deviation(draws: list[float]) -> float:
    """Return the draws' standard deviation. It is NaN if one is not finite, and exactly 0 if all are the same."""
    return float(np.std(np.subtract(draws, draws[0]), ddof=1)) if draws else math.nan
