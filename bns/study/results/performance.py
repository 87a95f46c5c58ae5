"""Performance measures of an estimator of one parameter, each with its Monte Carlo error.

docs/outputs.md has the formulas. Each is taken over the replications that define it, and is NaN if there are too few.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from bns.maths.numerics.normal import Z95

_NORMAL_IQR = 2 * NormalDist().inv_cdf(0.75)
ROUNDING = 1e-9  # relative
Measure = tuple[float, float]  # a value and its Monte Carlo error
_UNDEFINED: Measure = (math.nan, math.nan)

MEASURES = {
    "bias": "mean error",
    "empirical_sd": "standard deviation of the estimates",
    "plugin_sd": "root of the mean squared standard error",
    "sd_ratio": "empirical_sd over asymptotic_sd",
    "plugin_ratio": "plugin_sd over asymptotic_sd",
    "rmse": "root mean squared error",
    "coverage": "share of 95% intervals that hold the true value, among the replications that have one",
    "coverage_of_all": "the same among all replications, one without an interval counting as a miss",
    "median_bias": "median error",
    "robust_sd": "interquartile range over 1.349",
    "median_plugin_sd": "median standard error",
    "robust_sd_ratio": "robust_sd over asymptotic_sd",
    "median_plugin_ratio": "median_plugin_sd over asymptotic_sd",
    "median_absolute_error": "median absolute error",
    "skewness": "third standardised moment of the estimates",
    "rmse_ratio": "rmse over the reference estimator's, on the paths where both succeed",
}


class Counted(NamedTuple):
    value: float
    mcse: float
    replications: int  # that define it


def measure(
    estimates: np.ndarray,
    std_errors: np.ndarray,
    truth: float,
    asymptotic_sd: float,
    reference: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray] | None = None,
    *,
    is_fixed: bool = False,
) -> dict[str, Counted]:
    """All of `MEASURES`, from one value a replication. NaN is none. Without `bounds`, the intervals are normal."""
    errors = estimates[~np.isnan(estimates)] - truth
    deviations = std_errors[~np.isnan(estimates) & _is_std_error(std_errors)]
    lower, upper = bounds or normal_bounds(estimates, std_errors)
    intervals, covered = int((lower <= upper).sum()), int(covers(lower, upper, truth).sum())
    # A known or exactly found parameter has no interval to speak of. A wrong value with an error of 0 is a miss.
    has_intervals = bool((lower < upper).any()) or (covered < intervals and not is_fixed)
    pairs, exact_reference = int((~np.isnan(estimates + reference)).sum()), is_rounding(reference - truth, truth)
    of_errors = {
        "bias": mean(errors),
        "empirical_sd": standard_deviation(errors),
        "rmse": root_mean_square(errors),
        "median_bias": median(errors),
        "robust_sd": robust_sd(errors),
        "median_absolute_error": median(np.abs(errors)),
        "skewness": _UNDEFINED if is_rounding(errors, truth) else skewness(errors),
    }
    of_all = share(covered, len(estimates)) if has_intervals or not len(errors) else _UNDEFINED
    found = {name: Counted(*pair, len(errors)) for name, pair in of_errors.items()} | {
        "plugin_sd": Counted(*root_mean_square(deviations), len(deviations)),
        "median_plugin_sd": Counted(*median(deviations), len(deviations)),
        "coverage": Counted(*(share(covered, intervals) if has_intervals else _UNDEFINED), intervals),
        "coverage_of_all": Counted(*of_all, len(estimates)),
        "rmse_ratio": Counted(*(_UNDEFINED if exact_reference else rmse_ratio(estimates, reference, truth)), pairs),
    }
    ratios = {
        "sd": "empirical_sd",
        "plugin": "plugin_sd",
        "robust_sd": "robust_sd",
        "median_plugin": "median_plugin_sd",
    }
    for ratio, name in ratios.items():
        value, error, count = found[name]
        scaled = (value / asymptotic_sd, error / asymptotic_sd) if asymptotic_sd > 0 else _UNDEFINED
        found[f"{ratio}_ratio"] = Counted(*scaled, count)
    return found


def normal_bounds(estimates: np.ndarray, std_errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    margins = Z95 * np.where(_is_std_error(std_errors), std_errors, np.nan)
    return estimates - margins, estimates + margins


def covers(lower: np.ndarray, upper: np.ndarray, truth: float) -> np.ndarray:
    """An interval without a width covers if it is the truth up to rounding."""
    slack = np.where(lower == upper, ROUNDING * abs(truth), 0)
    return (lower - slack <= truth) & (truth <= upper + slack)


def _is_std_error(values: np.ndarray) -> np.ndarray:
    """A plug-in may give anything. An infinite error would always cover, and a negative one never."""
    return np.isfinite(values) & (values >= 0)


def is_rounding(errors: np.ndarray, truth: float) -> bool:
    """Whether the errors are all the same, up to rounding."""
    finite = errors[np.isfinite(errors)]
    return not len(finite) or bool(np.ptp(finite) <= ROUNDING * abs(truth))


def mean(values: np.ndarray) -> Measure:
    if len(values) < 2:
        return (float(values[0]), math.nan) if len(values) else _UNDEFINED
    return float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values))


def root_mean_square(values: np.ndarray) -> Measure:
    square, error = mean(values**2)
    return math.sqrt(square), error / (2 * math.sqrt(square)) if square else error


def standard_deviation(values: np.ndarray) -> Measure:
    """Its error allows for the kurtosis. For normal values it is the usual sd / √(2(m − 1))."""
    m = len(values)
    if m < 2:
        return _UNDEFINED
    sd = float(values.std(ddof=1))
    if sd == 0:
        return 0.0, 0.0
    kurtosis = float((_standardised(values) ** 2).var()) + 1
    return sd, sd / 2 * math.sqrt((kurtosis - (m - 3) / (m - 1)) / m)


def share(hits: int, total: int) -> Measure:
    return (hits / total, math.sqrt(hits / total * (1 - hits / total) / total)) if total else _UNDEFINED


def median(values: np.ndarray) -> Measure:
    if not len(values):
        return _UNDEFINED
    (middle,), (slope,) = _quantiles(values, [0.5])
    return middle, slope / (2 * math.sqrt(len(values)))


def robust_sd(values: np.ndarray) -> Measure:
    if len(values) < 2:
        return _UNDEFINED
    (lower, upper), (a, b) = _quantiles(values, [0.25, 0.75])
    error = math.sqrt((3 * a * a + 3 * b * b - 2 * a * b) / (16 * len(values)))
    return (upper - lower) / _NORMAL_IQR, error / _NORMAL_IQR


def skewness(values: np.ndarray) -> Measure:
    if len(values) < 3:
        return _UNDEFINED
    z = _standardised(values)
    skew = float((z * z * z).mean())
    return skew, mean(z * (z * z - 3 - 1.5 * skew * z))[1]


def rmse_ratio(estimates: np.ndarray, reference: np.ndarray, truth: float) -> Measure:
    """Both saw the same paths, so the error comes from the paired differences."""
    both = ~np.isnan(estimates + reference)
    own, other = (estimates[both] - truth) ** 2, (reference[both] - truth) ** 2
    if not other.any():
        return _UNDEFINED
    if own.max() <= (ROUNDING * truth) ** 2:
        return 0.0, 0.0
    ratio = math.sqrt(own.mean() / other.mean())
    return ratio, ratio / 2 * mean(own / own.mean() - other / other.mean())[1]


def correlation(first: np.ndarray, second: np.ndarray) -> Measure:
    both = ~np.isnan(first + second)
    if both.sum() < 3 or is_rounding(first, first[both][0]) or is_rounding(second, second[both][0]):
        return _UNDEFINED
    a, b = _standardised(first[both]), _standardised(second[both])
    # Both norms are 1 but for rounding, which would leave a series' correlation with itself beside 1.
    r = float(np.clip((a * b).sum() / math.sqrt((a * a).sum() * (b * b).sum()), -1, 1))
    return r, mean(a * b - r / 2 * (a * a + b * b))[1]


def _standardised(values: np.ndarray) -> np.ndarray:
    return (values - values.mean()) / values.std()


def _quantiles(values: np.ndarray, levels: list[float]) -> tuple[list[float], list[float]]:
    """Quantiles, and the slope of the quantile function there, from neighbouring order statistics."""
    width = min(0.2, 0.5 * len(values) ** (-1 / 3))
    below, at, above = np.quantile(values, np.add.outer([-width, 0, width], levels))
    slopes = (above - below) / (2 * width) if len(values) >= 5 else at * math.nan
    return at.tolist(), slopes.tolist()
