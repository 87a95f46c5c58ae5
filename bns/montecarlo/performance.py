"""Performance measures of an estimator of one parameter, each with its Monte Carlo error.

docs/outputs.md has the formulas. A measure uses the replications for which it is defined, and is NaN if there are too
few. The replications are read in pieces, in two passes or more, so memory stays small and quantiles are still exact.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from bns.montecarlo.columns import Series, pieces
from bns.montecarlo.procedures import DEFAULT_LEVEL
from bns.numerics.normal import half_width
from bns.numerics.running import Moments
from bns.numerics.selection import Quantiles

_NORMAL_IQR = 2 * NormalDist().inv_cdf(0.75)
ROUNDING = 1e-9  # relative
ValueWithError = tuple[float, float]  # a value and its Monte Carlo error
_UNDEFINED: ValueWithError = (math.nan, math.nan)

MEASURES = {
    "mean_estimate": "mean of the estimates",
    "bias": "mean error",
    "empirical_sd": "standard deviation of the estimates",
    "plugin_sd": "root mean square of the standard errors",
    "sd_ratio": "empirical_sd over asymptotic_sd",
    "plugin_ratio": "plugin_sd over asymptotic_sd",
    "rmse": "root mean squared error",
    "coverage": "share of intervals that contain the true value, among the replications that have one",
    "coverage_of_all": "coverage among all replications, where a missing interval counts as a miss",
    "interval_length": "mean length of the intervals",
    "median_bias": "median error",
    "robust_sd": "interquartile range over 1.349",
    "median_plugin_sd": "median standard error",
    "robust_sd_ratio": "robust_sd over asymptotic_sd",
    "median_plugin_ratio": "median_plugin_sd over asymptotic_sd",
    "median_absolute_error": "median absolute error",
    "skewness": "third standardised moment of the estimates",
    "rmse_ratio": "rmse over the reference estimator's, on the paths where both succeed",
}
NEED_TRUE_VALUE = (
    *("bias", "rmse", "coverage", "coverage_of_all"),
    *("median_bias", "median_absolute_error", "rmse_ratio"),
)
_RATIOS = {  # Each is a measure divided by the asymptotic standard deviation.
    "sd_ratio": "empirical_sd",
    "plugin_ratio": "plugin_sd",
    "robust_sd_ratio": "robust_sd",
    "median_plugin_ratio": "median_plugin_sd",
}


class PerformanceMeasure(NamedTuple):
    value: float
    mcse: float
    replications: int  # the number that it is computed from


def performance_measures(
    estimates: Series,
    std_errors: Series,
    truth: float,
    asymptotic_sd: float,
    reference: Series,
    bounds: tuple[Series, Series] | None = None,
    *,
    is_fixed: bool = False,
    level: float = DEFAULT_LEVEL,
    limits: tuple[float, float] = (-math.inf, math.inf),
) -> dict[str, PerformanceMeasure]:
    """Return all performance measures of one parameter's estimates.

    Each series has a value or NaN for each replication. `reference` holds the reference estimator's estimates, and
    `bounds` the ends of the intervals, which by default are the normal ones. An interval's length counts only within
    the parameter's `limits`. If `truth` is NaN, so are the measures that need it, but they keep their counts.
    """
    has_truth = not math.isnan(truth)
    with np.errstate(all="ignore"):  # The spread and the shape of the estimates are the same about any centre.
        sums = _Sums(truth if has_truth else 0.0, level, limits, (estimates, std_errors, reference, *(bounds or ())))
    errors, variances, intervals, covered = sums.errors, sums.squared_std_errors, sums.intervals, sums.covered
    # Coverage is undefined for a fixed or exactly found parameter. But a wrong value with no width is a miss.
    has_intervals = sums.has_widths or (covered < intervals and not is_fixed)
    of_all = share(covered, len(estimates)) if has_intervals or not errors.count else _UNDEFINED
    is_constant = is_rounding(errors, truth if has_truth else errors.mean)
    found = {
        "mean_estimate": (mean(sums.estimates), errors.count),
        "bias": (mean(errors), errors.count),
        "empirical_sd": (standard_deviation(errors, sums.powers), errors.count),
        "rmse": (root_mean_square(sums.squared_errors), errors.count),
        "median_bias": (_median(sums.error_quantiles), errors.count),
        "robust_sd": (_robust_sd(sums.error_quantiles), errors.count),
        "median_absolute_error": (_median(sums.absolute_quantiles), errors.count),
        "skewness": (_UNDEFINED if is_constant else _skewness(sums.powers), errors.count),
        "plugin_sd": (root_mean_square(variances), variances.count),
        "median_plugin_sd": (_median(sums.std_error_quantiles), variances.count),
        "coverage": (share(covered, intervals) if has_intervals else _UNDEFINED, intervals),
        "coverage_of_all": (of_all, len(estimates)),
        "interval_length": ((math.inf, math.nan) if sums.has_unbounded else mean(sums.lengths), intervals),
        "rmse_ratio": (sums.rmse_ratio(), sums.paired_squares.count),
    }
    if not has_truth:
        found |= {name: (_UNDEFINED, found[name][1]) for name in NEED_TRUE_VALUE}
    for ratio, name in _RATIOS.items():
        (value, error), count = found[name]
        found[ratio] = (value / asymptotic_sd, error / asymptotic_sd) if asymptotic_sd > 0 else _UNDEFINED, count
    return {name: PerformanceMeasure(*measure, count) for name, (measure, count) in found.items()}


class _Sums:
    """The sums and quantiles for the performance measures. They are found together, since a cube is slow to read."""

    def __init__(self, truth: float, level: float, limits: tuple[float, float], series: Sequence[Series]) -> None:
        self.truth, self.series = truth, series
        self.errors, self.squared_errors, self.squared_std_errors = Moments(), Moments(), Moments()
        self.reference_errors, self.paired_squares = Moments(), Moments(2)
        self.powers, self.paired_differences = Moments(3), Moments()
        self.estimates, self.lengths = Moments(), Moments()
        self.intervals, self.covered, self.has_widths, self.has_unbounded = 0, 0, False, False
        self.quantiles = [Quantiles(_levels) for _ in range(3)]
        self.error_quantiles, self.absolute_quantiles, self.std_error_quantiles = self.quantiles
        for estimates, std_errors, reference, *bounds in self._one_pass():
            errors = _without_nan(estimates - truth)
            self.estimates.add(_without_nan(estimates))
            self.errors.add(errors)
            self.squared_errors.add(errors**2)
            self.squared_std_errors.add(self._usable(estimates, std_errors) ** 2)
            self.reference_errors.add(_without_nan(reference - truth))
            self.paired_squares.add(*self._paired_squares(estimates, reference))
            lower, upper = bounds or normal_bounds(estimates, std_errors, level=level)
            self.intervals += int((lower <= upper).sum())
            self.covered += int(covers(lower, upper, truth).sum())
            self.has_widths |= bool((lower < upper).any())
            lengths = (upper.clip(*limits) - lower.clip(*limits))[lower <= upper]
            self.lengths.add(lengths)
            self.has_unbounded |= not np.isfinite(lengths).all()
        for estimates, _, reference, *_ in self._one_pass():  # These sums need the means of the first pass.
            add_powers(self.powers, self.errors, _without_nan(estimates - truth))
            own, other = self._paired_squares(estimates, reference)
            self.paired_differences.add(own / self.paired_squares.means[0] - other / self.paired_squares.means[1])
        while not all(each.is_done for each in self.quantiles):
            deque(self._one_pass(), maxlen=0)

    def rmse_ratio(self) -> ValueWithError:
        """Return the RMSE over the reference estimator's. Its Monte Carlo error allows for their common paths."""
        own, other = self.paired_squares.means
        if is_rounding(self.reference_errors, self.truth) or not other > 0:
            return _UNDEFINED
        if self.paired_squares.highest[0] <= (ROUNDING * self.truth) ** 2:
            return 0.0, 0.0
        ratio = math.sqrt(own / other)
        return ratio, ratio / 2 * mean(self.paired_differences)[1]

    def _one_pass(self) -> Iterator[list[np.ndarray]]:
        """Yield each piece of the series. Every pass also narrows the search for the quantiles."""
        for piece in pieces(*self.series):
            errors = _without_nan(piece[0] - self.truth)
            self.error_quantiles.add(errors)
            self.absolute_quantiles.add(np.abs(errors))
            self.std_error_quantiles.add(self._usable(*piece[:2]))
            yield piece
        for each in self.quantiles:
            each.end_pass()

    @staticmethod
    def _usable(estimates: np.ndarray, std_errors: np.ndarray) -> np.ndarray:
        return std_errors[~np.isnan(estimates) & is_std_error(std_errors)]

    def _paired_squares(self, estimates: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the squared errors of both estimators, on the paths where both succeeded."""
        both = ~np.isnan(estimates) & ~np.isnan(reference)
        return (estimates[both] - self.truth) ** 2, (reference[both] - self.truth) ** 2


def _without_nan(values: np.ndarray) -> np.ndarray:
    return values[~np.isnan(values)]


def normal_bounds(
    estimates: np.ndarray, std_errors: np.ndarray, *, level: float = DEFAULT_LEVEL
) -> tuple[np.ndarray, np.ndarray]:
    margins = half_width(level) * np.where(is_std_error(std_errors), std_errors, np.nan)
    return estimates - margins, estimates + margins


def covers(lower: np.ndarray, upper: np.ndarray, truth: float) -> np.ndarray:
    """Return which intervals contain the true value. One of zero width need only equal it up to rounding."""
    slack = np.where(lower == upper, ROUNDING * abs(truth), 0)
    return (lower - slack <= truth) & (truth <= upper + slack)


def is_std_error(values: np.ndarray) -> np.ndarray:
    """Return which standard errors are usable. A plug-in may give infinite or negative ones."""
    return np.isfinite(values) & (values >= 0)


def is_rounding(values: Moments, scale: float, series: int = 0) -> bool:
    """Return whether the values are all the same, up to rounding."""
    return not values.count or bool(values.highest[series] - values.lowest[series] <= ROUNDING * abs(scale))


def mean(values: Moments) -> ValueWithError:
    return (values.mean, math.sqrt(values.variance() / values.count)) if values.count else _UNDEFINED


def root_mean_square(squares: Moments) -> ValueWithError:
    square, error = mean(squares)
    return math.sqrt(square), error / (2 * math.sqrt(square)) if square else error


def add_powers(powers: Moments, whole: Moments, values: np.ndarray) -> None:
    """Standardise some values by the moments of the `whole` series, and add their first three powers to `powers`."""
    z = whole.standardised(values)
    powers.add(z, z * z, z * z * z)


def standard_deviation(values: Moments, powers: Moments) -> ValueWithError:
    """Return the standard deviation and its Monte Carlo error, which allows for the kurtosis of the values."""
    m, sd = values.count, math.sqrt(values.variance())
    if m < 2:
        return _UNDEFINED
    if sd == 0:
        return 0.0, 0.0
    kurtosis = powers.variance(0, 1, 0, ddof=0) + 1
    return sd, sd / 2 * math.sqrt((kurtosis - (m - 3) / (m - 1)) / m)


def share(hits: int, total: int) -> ValueWithError:
    return (hits / total, math.sqrt(hits / total * (1 - hits / total) / total)) if total else _UNDEFINED


def correlations(series: Sequence[Series]) -> np.ndarray:
    """Return the pairwise correlations of k series and their Monte Carlo errors, with the shape (k, k, 2)."""
    pairs = list(combinations_with_replacement(range(len(series)), 2))
    values, products = ({pair: Moments(2) for pair in pairs} for _ in range(2))

    def each_pair() -> Iterator[tuple[tuple[int, int], np.ndarray, np.ndarray]]:
        for piece in pieces(*series):
            is_given = [~np.isnan(each) for each in piece]
            for i, j in pairs:
                both = is_given[i] & is_given[j]
                yield (i, j), piece[i][both], piece[j][both]

    with np.errstate(all="ignore"):
        for pair, first, second in each_pair():
            values[pair].add(first, second)
        for pair, first, second in each_pair():
            a, b = values[pair].standardised(first, 0), values[pair].standardised(second, 1)
            products[pair].add(a * b, (a * a + b * b) / 2)
    found = np.empty((len(series), len(series), 2))
    for i, j in pairs:
        found[i, j] = found[j, i] = _correlation(values[i, j], products[i, j])
    return found


def _correlation(values: Moments, products: Moments) -> ValueWithError:
    if values.count < 3 or any(is_rounding(values, values.means[i], i) for i in range(2)):
        return _UNDEFINED
    if not math.isfinite(values.variance(1, 1)):  # Wild estimates have overflowed.
        return _UNDEFINED
    # The second mean is 1 up to rounding. Dividing by it makes a series' correlation with itself exactly 1.
    r = float(np.clip(products.means[0] / products.means[1], -1, 1))
    return r, math.sqrt(products.variance(1, -r) / products.count)


def _skewness(powers: Moments) -> ValueWithError:
    if powers.count < 3:
        return _UNDEFINED
    skew = float(powers.means[2])
    return skew, math.sqrt(powers.variance(-3, -1.5 * skew, 1) / powers.count)


def _median(values: Quantiles) -> ValueWithError:
    if not values.count:
        return _UNDEFINED
    (_, middle, _), (_, slope, _) = _quartiles(values)
    return middle, slope / (2 * math.sqrt(values.count))


def _robust_sd(values: Quantiles) -> ValueWithError:
    if values.count < 2:
        return _UNDEFINED
    (lower, _, upper), (a, _, b) = _quartiles(values)
    error = math.sqrt((3 * a * a + 3 * b * b - 2 * a * b) / (16 * values.count))
    return (upper - lower) / _NORMAL_IQR, error / _NORMAL_IQR


def _bandwidth(count: int) -> float:
    return min(0.2, 0.5 * count ** (-1 / 3))


def _levels(count: int) -> np.ndarray:
    return np.add.outer([-_bandwidth(count), 0, _bandwidth(count)], [0.25, 0.5, 0.75]).ravel()


def _quartiles(values: Quantiles) -> tuple[list[float], list[float]]:
    """Return the three quartiles, and the slopes of the quantile function there, by central differences."""
    below, at, above = values.quantiles.reshape(3, 3)
    slopes = (above - below) / (2 * _bandwidth(values.count)) if values.count >= 5 else at * math.nan
    return at.tolist(), slopes.tolist()
