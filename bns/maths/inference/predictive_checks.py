"""Where returns depart from their forecasts one step ahead.

A return's transform is the probability that its forecast gave to a lower one. If the model holds, the transforms are
independent and uniform, and so their normal quantiles, the scores, are independent and standard normal.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bns.errors import InputError
from bns.maths.inference.diagnostics import TESTED_LAGS, Autocorrelation
from bns.maths.inference.verdict import LONG_HORIZONS, SINGLE_DECAY, Rejection
from bns.maths.process.limits import MIN_OBSERVATIONS

_TAILS = (0.01, 0.05)
_LAGS = 20
_LEVEL = 0.0005  # of each of ten tests, so that a true model fails one of them in about 0.5% of samples
_LEAST_FOR_LIMITS = 100  # returns, below which the skew and the autocorrelations are too far from their normal limits
_MISFIT = 4  # standard errors
_ROUNDING = 2.0**-53  # A transform cannot come nearer to 1, and both tails are treated alike.
_QUANTILES = ("the forecast quantiles",)


@dataclass(frozen=True, eq=False)
class PredictiveChecks:
    """Where the returns depart from their forecasts one step ahead, as `diagnostics` of a fit by `filter` returns it.

    Shares are fractions of the returns that are there. The tests ignore that the parameters are estimates, which makes
    them reject less often.

    Attributes
    ----------
    scores : array
        For each step, the normal quantile of the probability that its forecast gave to a lower return, or NaN if the
        return is missing. They are independent and standard normal if the model holds.
    residuals : dict of Autocorrelation
        Of the "score" and the "squared score".
    uniform_distance : float
        The largest gap between the distribution function of those probabilities and the uniform one.
    shares_below, shares_above : dict
        For 0.01 and 0.05, the share of the returns in the forecasts' lower and upper tail of that probability.
    score_mean, score_variance, score_skew : float
        They are near 0, 1 and 0 if the model holds.
    measure_statistic : float
        With a measure, the z of the rank correlation between a score's size and the filtered variance before it. It is
        near 0 if the measure is proportional to V.

    Examples
    --------
    >>> fit = bns.fit(bns.simulate(bns.Model(bns.Gamma(nu=1, alpha=25), lam=25), n=300, dt=1 / 250, seed=1).x)
    >>> checks = fit.diagnostics()
    >>> round(checks.score_variance), checks.rejections()
    (1, [])
    >>> checks.as_dict()["residuals"].keys()
    dict_keys(['score', 'squared score'])
    >>> [model for name, data, model in checks.rows() if name == "share of returns below the 1% quantile"]
    [0.01]
    """

    scores: np.ndarray
    residuals: dict[str, Autocorrelation]
    uniform_distance: float
    shares_below: dict[float, float]
    shares_above: dict[float, float]
    score_mean: float
    score_variance: float
    score_skew: float
    measure_statistic: float = math.nan

    def as_dict(self) -> dict[str, Any]:
        """All attributes but the scores, as plain numbers, lists and dicts."""
        plain = {name: value for name, value in vars(self).items() if name != "scores"}
        for name in ("shares_below", "shares_above"):
            plain[name] = {str(tail): share for tail, share in plain[name].items()}
        plain["residuals"] = {
            name: dict(autocorrelation=each.values.tolist(), std_errors=each.std_errors.tolist(), p_value=each.p_value)
            for name, each in self.residuals.items()
        }
        return plain

    def rows(self) -> list[tuple[str, float, float]]:
        """Each check's name, its value in the data, and the model's value (NaN if there is no single one)."""
        from scipy.special import kolmogorov

        n = int(np.isfinite(self.scores).sum())
        rows = [("largest gap of the transforms to the uniform law", self.uniform_distance, np.nan)]
        rows += [("p-value of that gap", float(kolmogorov(self.uniform_distance * math.sqrt(n))), np.nan)]
        rows += [(f"share of returns {where}", share, tail) for where, share, tail in _tails(self)]
        rows += [
            ("mean of the normal scores", self.score_mean, 0.0),
            ("variance of the normal scores", self.score_variance, 1.0),
            ("skew of the normal scores", self.score_skew, 0.0),
        ]
        for name, each in self.residuals.items():
            rows.append((f"{name}s: autocorrelation at lag 1", float(each.values[0]), 0.0))
            rows.append((f"{name}s: p-value of lags 1 to {min(TESTED_LAGS, len(each.values))}", each.p_value, np.nan))
        rows.append((f"z of a measure out of proportion (beyond {_MISFIT} rejects)", self.measure_statistic, 0.0))
        return [row for row in rows if not np.isnan(row[1])]

    def rejections(self) -> list[str]:
        """A sentence on each way in which the returns clearly contradict their forecasts, with its effect."""
        return [str(each) for each in rejections_by(self)]


def rejections_by(checks: PredictiveChecks) -> list[Rejection]:
    n = int(np.isfinite(checks.scores).sum())
    found = [*wrong_measure(checks), *_wrong_tails(checks, n), *_wrong_shape(checks, n)]
    if n >= _LEAST_FOR_LIMITS:
        found += _dependence(checks)
    return found


def check_predictions(pit: np.ndarray, variances: np.ndarray | None = None) -> PredictiveChecks:
    """From the transforms of consecutive steps, which may be NaN, and the filtered V of a fit with a measure."""
    from scipy.special import ndtri

    pit = np.asarray(pit, dtype=float)
    seen = np.sort(pit[~np.isnan(pit)])
    if len(seen) < MIN_OBSERVATIONS:
        raise InputError(f"checks of the forecasts need at least {MIN_OBSERVATIONS} returns, and there are {len(seen)}")
    scores = ndtri(np.clip(pit, _ROUNDING, 1 - _ROUNDING))
    gaps = np.arange(1, len(seen) + 1) / len(seen) - seen
    lags = int(np.clip(len(seen) // 4, 1, _LAGS))
    with np.errstate(divide="ignore", invalid="ignore"):  # Constant scores, or a lag without a pair, give NaN.
        return PredictiveChecks(
            scores,
            {"score": _autocorrelation(scores, lags), "squared score": _autocorrelation(scores**2, lags)},
            uniform_distance=float(max(gaps.max(), 1 / len(seen) - gaps.min())),
            shares_below={tail: float(np.mean(seen < tail)) for tail in _TAILS},
            shares_above={tail: float(np.mean(seen > 1 - tail)) for tail in _TAILS},
            score_mean=float(np.nanmean(scores)),
            score_variance=float(np.nanvar(scores, ddof=1)),
            score_skew=float(np.mean(_standardised(scores)[~np.isnan(pit)] ** 3)),
            measure_statistic=math.nan if variances is None else _measure_statistic(scores, variances),
        )


def _measure_statistic(scores: np.ndarray, variances: np.ndarray) -> float:
    """If the measure is proportional to V, the filtered variance before a step says nothing of its score's size."""
    from scipy.stats import spearmanr

    seen = ~np.isnan(scores[1:])
    return float(spearmanr(np.abs(scores[1:][seen]), variances[:-1][seen]).statistic * math.sqrt(seen.sum()))


def wrong_measure(checks: PredictiveChecks) -> Iterator[Rejection]:
    if abs(z := checks.measure_statistic) > _MISFIT:
        details = (
            f": the returns' variance swings {'more' if z > 0 else 'less'} than the measure says (z = {z:.1f}). So "
            "the filtered variance follows the measure and not the risk, and its band is too narrow."
        )
        assumption, remedy = "a measure that is proportional to the variance", "Compare with a fit to returns alone."
        yield Rejection(assumption, details, ("eta", "the filtered variance"), remedy)


def _standardised(series: np.ndarray) -> np.ndarray:
    return (series - np.nanmean(series)) / np.nanstd(series)


def _autocorrelation(series: np.ndarray, lags: int) -> Autocorrelation:
    """Over the pairs of steps that are both there."""
    standard = _standardised(series)
    values, errors = np.empty((2, lags))
    for lag in range(1, lags + 1):
        products = standard[lag:] * standard[:-lag]
        products = products[~np.isnan(products)]
        values[lag - 1] = products.sum() / len(products)
        errors[lag - 1] = np.sqrt(products @ products) / len(products)
    return Autocorrelation(values, errors)


def _tails(checks: PredictiveChecks) -> list[tuple[str, float, float]]:
    """Where each lies, the share of the returns in it, and its probability."""
    lower = [(f"below the {tail:.0%} quantile", checks.shares_below[tail], tail) for tail in _TAILS]
    upper = [(f"above the {1 - tail:.0%} quantile", checks.shares_above[tail], tail) for tail in reversed(_TAILS)]
    return lower + upper


def _is_rare(at_most: float, at_least: float) -> bool:
    """From the probabilities of a statistic's two sides."""
    return 2 * min(at_most, at_least) < _LEVEL


def _wrong_tails(checks: PredictiveChecks, n: int) -> Iterator[Rejection]:
    from scipy.special import bdtr, bdtrc

    seen: dict[str, list[str]] = {"understate": [], "overstate": []}
    for where, share, tail in _tails(checks):
        hits = round(share * n)
        if _is_rare(bdtr(hits, n, tail), bdtrc(hits - 1, n, tail)):
            seen["understate" if share > tail else "overstate"].append(f"{share:.2%} lay {where}")
    for effect, shares in seen.items():
        if shares:
            details = (
                f": of {n:,} returns, {' and '.join(shares)}. So the forecast quantiles {effect} the risk there, and "
                "their intervals do not allow for that."
            )
            yield Rejection("the tails of the model's forecasts", details, _QUANTILES)


def _wrong_shape(checks: PredictiveChecks, n: int) -> Iterator[Rejection]:
    from scipy.special import chdtr, chdtrc, ndtr

    mean, variance, skew = checks.score_mean, checks.score_variance, checks.score_skew
    seen = []
    if _is_rare(ndtr(mean * math.sqrt(n)), ndtr(-mean * math.sqrt(n))):
        seen.append(f"are {'higher' if mean > 0 else 'lower'} (their normal scores have a mean of {mean:.2g}, not 0)")
    if _is_rare(chdtr(n - 1, (n - 1) * variance), chdtrc(n - 1, (n - 1) * variance)):
        seen.append(
            f"vary {'more' if variance > 1 else 'less'} (their normal scores have a variance of {variance:.3g}, not 1)"
        )
    if n >= _LEAST_FOR_LIMITS and _is_rare(ndtr(skew * math.sqrt(n / 6)), ndtr(-skew * math.sqrt(n / 6))):
        side = "gains" if skew > 0 else "losses"
        seen.append(f"lean more to large {side} (their normal scores have a skew of {skew:.2g}, not 0)")
    # The bound of Dvoretzky, Kiefer and Wolfowitz holds for any n.
    if not seen and 2 * math.exp(-2 * n * checks.uniform_distance**2) < _LEVEL:
        seen.append(f"have another law (a quantile's share of them is off by {checks.uniform_distance:.1%} of all)")
    if seen:
        details = f": against them, the returns {' and '.join(seen)}. So the forecast quantiles are biased."
        yield Rejection("the shape of the model's forecasts", details, _QUANTILES)


def _dependence(checks: PredictiveChecks) -> Iterator[Rejection]:
    if (scores := checks.residuals["score"]).p_value < _LEVEL:
        details = (
            f", which the model assumes: their normal scores are autocorrelated ({_strongest(scores)}). So forecasts "
            "of a return over several steps are likely too "
            f"{'wide' if np.nansum(scores.values[:TESTED_LAGS]) < 0 else 'narrow'}. Stale prices and the bounce "
            "between bid and ask do that."
        )
        yield Rejection("uncorrelated returns", details, ("forecasts of the return over several steps",))
    if (squares := checks.residuals["squared score"]).p_value < _LEVEL:
        details = (
            f": the sizes of the forecasts' errors are autocorrelated ({_strongest(squares)}). So returns beyond a "
            "forecast quantile come in clusters, and lambda is a compromise between horizons. A daily or weekly "
            "pattern does that too."
        )
        yield Rejection(SINGLE_DECAY, details, LONG_HORIZONS)


def _strongest(autocorrelation: Autocorrelation) -> str:
    with np.errstate(invalid="ignore"):
        lag = int(np.nanargmax(np.abs(autocorrelation.values / autocorrelation.std_errors)[:TESTED_LAGS]))
    return f"{autocorrelation.values[lag]:.2g} at lag {lag + 1}; p = {autocorrelation.p_value:.1g}"
