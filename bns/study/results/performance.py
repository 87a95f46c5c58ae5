"""Performance measures of an estimator of one parameter, each with its Monte Carlo error.

docs/outputs.md has the formulas. Each is taken over the replications that define it, and is NaN if there are too few.
They go through the replications in pieces, twice, and are exact.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from bns.maths.numerics.normal import half_width
from bns.maths.numerics.running import Moments
from bns.maths.numerics.selection import Quantiles
from bns.study.design.hypotheses import DEFAULT_LEVEL
from bns.study.results.columns import Series, pieces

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
    "coverage": "share of intervals that hold the true value, among the replications that have one",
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


class _Piece(NamedTuple):
    """What the measures take from some replications. Each field has only those that define it."""

    errors: np.ndarray
    deviations: np.ndarray  # the standard errors
    lower: np.ndarray
    upper: np.ndarray
    reference_errors: np.ndarray
    paired_squares: tuple[np.ndarray, np.ndarray]  # of the errors and the reference's


def measure(
    estimates: Series,
    std_errors: Series,
    truth: float,
    asymptotic_sd: float,
    reference: Series,
    bounds: tuple[Series, Series] | None = None,
    *,
    is_fixed: bool = False,
    level: float = DEFAULT_LEVEL,
) -> dict[str, Counted]:
    """All of `MEASURES`, from one value a replication. NaN is none. Without `bounds`, the intervals are normal."""

    def each_piece() -> Iterator[_Piece]:
        return (_piece(truth, level, *values) for values in pieces(estimates, std_errors, reference, *(bounds or ())))

    tally = _Tally(truth)
    tally.go_through(each_piece)
    errors, deviations, intervals, covered = tally.errors, tally.squared_deviations, tally.intervals, tally.covered
    # A known or exactly found parameter has no interval to speak of. A wrong value with an error of 0 is a miss.
    has_intervals = tally.has_widths or (covered < intervals and not is_fixed)
    of_errors = {
        "bias": mean(errors),
        "empirical_sd": standard_deviation(errors, tally.powers),
        "rmse": root_mean_square(tally.squared_errors),
        "median_bias": _median(tally.ranked["errors"]),
        "robust_sd": _robust_sd(tally.ranked["errors"]),
        "median_absolute_error": _median(tally.ranked["sizes"]),
        "skewness": _UNDEFINED if is_rounding(errors, truth) else _skewness(tally.powers),
    }
    of_all = share(covered, len(estimates)) if has_intervals or not errors.count else _UNDEFINED
    found = {name: Counted(*pair, errors.count) for name, pair in of_errors.items()} | {
        "plugin_sd": Counted(*root_mean_square(deviations), deviations.count),
        "median_plugin_sd": Counted(*_median(tally.ranked["deviations"]), deviations.count),
        "coverage": Counted(*(share(covered, intervals) if has_intervals else _UNDEFINED), intervals),
        "coverage_of_all": Counted(*of_all, len(estimates)),
        "rmse_ratio": Counted(*tally.rmse_ratio(), tally.paired.count),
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


def _piece(
    truth: float,
    level: float,
    estimates: np.ndarray,
    std_errors: np.ndarray,
    reference: np.ndarray,
    *bounds: np.ndarray,
) -> _Piece:
    errors, others = estimates - truth, reference - truth
    is_given, has_other = ~np.isnan(errors), ~np.isnan(others)
    both, (lower, upper) = is_given & has_other, bounds or normal_bounds(estimates, std_errors, level=level)
    deviations = std_errors[is_given & _is_std_error(std_errors)]
    return _Piece(errors[is_given], deviations, lower, upper, others[has_other], (errors[both] ** 2, others[both] ** 2))


_RANKED: dict[str, Callable[[_Piece], np.ndarray]] = {
    "errors": lambda piece: piece.errors,
    "sizes": lambda piece: np.abs(piece.errors),
    "deviations": lambda piece: piece.deviations,
}


class _Tally:
    """The sums and quantiles behind the measures. They share their passes, since reading a large cube is slow."""

    def __init__(self, truth: float) -> None:
        self.truth = truth
        self.errors, self.squared_errors, self.squared_deviations = Moments(), Moments(), Moments()
        self.reference_errors, self.paired = Moments(), Moments(2)
        self.intervals, self.covered, self.has_widths = 0, 0, False
        self.powers, self.paired_gaps = Moments(3), Moments()
        self.ranked = {name: Quantiles(_levels) for name in _RANKED}

    def go_through(self, each_piece: Callable[[], Iterator[_Piece]]) -> None:
        self._one_pass(each_piece(), self._add_values)
        self._one_pass(each_piece(), self._add_standardised)
        while not all(each.is_done for each in self.ranked.values()):
            self._one_pass(each_piece(), lambda piece: None)

    def rmse_ratio(self) -> Measure:
        """Both saw the same paths, so the error comes from the paired differences."""
        own, other = self.paired.means
        if is_rounding(self.reference_errors, self.truth) or not other > 0:
            return _UNDEFINED
        if self.paired.highest[0] <= (ROUNDING * self.truth) ** 2:
            return 0.0, 0.0
        ratio = math.sqrt(own / other)
        return ratio, ratio / 2 * mean(self.paired_gaps)[1]

    def _one_pass(self, all_pieces: Iterator[_Piece], add: Callable[[_Piece], None]) -> None:
        with np.errstate(all="ignore"):
            for piece in all_pieces:
                add(piece)
                for name, quantiles in self.ranked.items():
                    quantiles.add(_RANKED[name](piece))
        for quantiles in self.ranked.values():
            quantiles.end_pass()

    def _add_values(self, piece: _Piece) -> None:
        self.errors.add(piece.errors)
        self.squared_errors.add(piece.errors**2)
        self.squared_deviations.add(piece.deviations**2)
        self.reference_errors.add(piece.reference_errors)
        self.paired.add(*piece.paired_squares)
        self.intervals += int((piece.lower <= piece.upper).sum())
        self.covered += int(covers(piece.lower, piece.upper, self.truth).sum())
        self.has_widths |= bool((piece.lower < piece.upper).any())

    def _add_standardised(self, piece: _Piece) -> None:
        add_powers(self.powers, self.errors, piece.errors)
        own, other = piece.paired_squares
        self.paired_gaps.add(own / self.paired.means[0] - other / self.paired.means[1])


def normal_bounds(
    estimates: np.ndarray, std_errors: np.ndarray, *, level: float = DEFAULT_LEVEL
) -> tuple[np.ndarray, np.ndarray]:
    margins = half_width(level) * np.where(_is_std_error(std_errors), std_errors, np.nan)
    return estimates - margins, estimates + margins


def covers(lower: np.ndarray, upper: np.ndarray, truth: float) -> np.ndarray:
    """An interval without a width covers if it is the truth up to rounding."""
    slack = np.where(lower == upper, ROUNDING * abs(truth), 0)
    return (lower - slack <= truth) & (truth <= upper + slack)


def _is_std_error(values: np.ndarray) -> np.ndarray:
    """A plug-in may give anything. An infinite error would always cover, and a negative one never."""
    return np.isfinite(values) & (values >= 0)


def is_rounding(values: Moments, scale: float, series: int = 0) -> bool:
    """Whether the values are all the same, up to rounding."""
    return not values.count or bool(values.highest[series] - values.lowest[series] <= ROUNDING * abs(scale))


def mean(values: Moments) -> Measure:
    return (values.mean, math.sqrt(values.variance() / values.count)) if values.count else _UNDEFINED


def root_mean_square(squares: Moments) -> Measure:
    square, error = mean(squares)
    return math.sqrt(square), error / (2 * math.sqrt(square)) if square else error


def add_powers(powers: Moments, whole: Moments, values: np.ndarray) -> None:
    """Add z, z² and z³ of some values, which are standardised by the moments of all."""
    z = whole.standardised(values)
    powers.add(z, z * z, z * z * z)


def standard_deviation(values: Moments, powers: Moments) -> Measure:
    """Its error allows for the kurtosis. For normal values it is the usual sd / √(2(m − 1))."""
    m, sd = values.count, math.sqrt(values.variance())
    if m < 2:
        return _UNDEFINED
    if sd == 0:
        return 0.0, 0.0
    kurtosis = powers.variance(0, 1, 0, ddof=0) + 1
    return sd, sd / 2 * math.sqrt((kurtosis - (m - 3) / (m - 1)) / m)


def share(hits: int, total: int) -> Measure:
    return (hits / total, math.sqrt(hits / total * (1 - hits / total) / total)) if total else _UNDEFINED


def correlations(series: Sequence[Series]) -> np.ndarray:
    """(k, k, 2): of each pair, over the replications that have both, and its Monte Carlo error."""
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


def _correlation(values: Moments, products: Moments) -> Measure:
    if values.count < 3 or any(is_rounding(values, values.means[i], i) for i in range(2)):
        return _UNDEFINED
    if not math.isfinite(values.variance(1, 1)):  # Wild estimates have overflowed.
        return _UNDEFINED
    # The second mean is 1 but for rounding, which would leave a series' correlation with itself beside 1.
    r = float(np.clip(products.means[0] / products.means[1], -1, 1))
    return r, math.sqrt(products.variance(1, -r) / products.count)


def _skewness(powers: Moments) -> Measure:
    if powers.count < 3:
        return _UNDEFINED
    skew = float(powers.means[2])
    return skew, math.sqrt(powers.variance(-3, -1.5 * skew, 1) / powers.count)


def _median(values: Quantiles) -> Measure:
    if not values.count:
        return _UNDEFINED
    (_, middle, _), (_, slope, _) = _quartiles(values)
    return middle, slope / (2 * math.sqrt(values.count))


def _robust_sd(values: Quantiles) -> Measure:
    if values.count < 2:
        return _UNDEFINED
    (lower, _, upper), (a, _, b) = _quartiles(values)
    error = math.sqrt((3 * a * a + 3 * b * b - 2 * a * b) / (16 * values.count))
    return (upper - lower) / _NORMAL_IQR, error / _NORMAL_IQR


def _width(count: int) -> float:
    return min(0.2, 0.5 * count ** (-1 / 3))


def _levels(count: int) -> np.ndarray:
    return np.add.outer([-_width(count), 0, _width(count)], [0.25, 0.5, 0.75]).ravel()


def _quartiles(values: Quantiles) -> tuple[list[float], list[float]]:
    """All three, and the slope of the quantile function there, from neighbouring order statistics."""
    below, at, above = values.quantiles.reshape(3, 3)
    slopes = (above - below) / (2 * _width(values.count)) if values.count >= 5 else at * math.nan
    return at.tolist(), slopes.tolist()
