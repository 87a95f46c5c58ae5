"""The diagnostics of the filter, which check the returns against their forecasts one step ahead.

A return's PIT value (probability integral transform) is the forecast's distribution function at that return. If the
model holds, the PIT values are independent and uniform. Their normal quantiles, the scores, are then standard normal.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import bdtr, bdtrc, chdtr, chdtrc, kolmogorov, ndtr, ndtri

from bns.errors import InputError
from bns.inference import diagnostics
from bns.inference.diagnostics import TESTED_LAGS, Autocorrelation
from bns.inference.persistence import ranks
from bns.inference.verdict import LONG_HORIZONS, SINGLE_DECAY, Rejection
from bns.models.limits import MIN_OBSERVATIONS

_TAILS = (0.01, 0.05)
_LAGS = 20
_LEVEL = 0.0005  # the size of each of ten tests. A true model fails one of them in about 0.5% of samples.
_LEAST_FOR_LIMITS = 100  # With fewer returns, the skew and the autocorrelations are too far from their normal limits.
_MISFIT = 4  # the critical value of `measure_statistic`
_ROUNDING = 2.0**-53  # PIT values are kept this far from 0 and 1, since no float is nearer to 1.
_QUANTILES = ("the forecast quantiles",)


@dataclass(frozen=True, eq=False)
class PredictiveChecks:
    """Checks of the returns against their forecasts one step ahead, as `FilterFit.diagnostics` returns them.

    Shares are fractions of the observed returns. The tests ignore that the parameters are estimates, which makes them
    conservative.

    Attributes
    ----------
    scores : array
        The normal quantile of each return's PIT value, which is the forecast's distribution function at that return.
        The scores are independent and standard normal if the model holds. That of a missing return is NaN.
    residuals : dict of Autocorrelation
        The autocorrelations of the "score" and the "squared score".
    uniform_distance : float
        The Kolmogorov-Smirnov statistic of the PIT values, against the uniform law.
    shares_below, shares_above : dict
        For 0.01 and 0.05, the share of the returns in the forecasts' lower and upper tail of that probability.
    score_mean, score_variance, score_skew : float
        The scores' moments, which are near 0, 1 and 0 if the model holds.
    measure_statistic : float
        With a measure, the z statistic of the rank correlation between the absolute score and the filtered variance
        before it. It is near 0 if the measure is proportional to V.

    Examples
    --------
    >>> path = bns.simulate(bns.Model(bns.Gamma(nu=1, alpha=25), lam=25), n=300, dt=1 / 250, seed=1)
    >>> fit = bns.fit(path.x, law="gamma")
    >>> checks = fit.diagnostics()
    >>> round(checks.as_dict()["score_variance"]), checks.rows()[0][0], checks.rejections()
    (1, 'Kolmogorov-Smirnov statistic of the PIT values', [])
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
        """Return all attributes but the scores, as plain numbers, lists and dicts."""
        plain = {name: value for name, value in vars(self).items() if name != "scores"}
        for name in ("shares_below", "shares_above"):
            plain[name] = {str(tail): share for tail, share in plain[name].items()}
        return plain | {"residuals": diagnostics.plain_residuals(self.residuals)}

    def rows(self) -> list[tuple[str, float, float]]:
        """Return each check's name, its value in the data, and its value under the model or else NaN."""
        n = int(np.isfinite(self.scores).sum())
        rows = [
            ("Kolmogorov-Smirnov statistic of the PIT values", self.uniform_distance, np.nan),
            ("p-value of the Kolmogorov-Smirnov test", float(kolmogorov(self.uniform_distance * math.sqrt(n))), np.nan),
            *((f"share of returns {where}", share, tail) for where, share, tail in _tails(self)),
            ("mean of the normal scores", self.score_mean, 0.0),
            ("variance of the normal scores", self.score_variance, 1.0),
            ("skew of the normal scores", self.score_skew, 0.0),
            *(row for name, each in self.residuals.items() for row in diagnostics.residual_rows(f"{name}s", each)),
            (f"z of the measure's proportionality (beyond {_MISFIT} rejects)", self.measure_statistic, 0.0),
        ]
        return [row for row in rows if not np.isnan(row[1])]

    def rejections(self) -> list[str]:
        """Return a sentence on each way in which the returns clearly contradict their forecasts, with its effect."""
        return [str(each) for each in rejections_by(self)]


def rejections_by(checks: PredictiveChecks) -> list[Rejection]:
    n = int(np.isfinite(checks.scores).sum())
    dependence = _dependence(checks) if n >= _LEAST_FOR_LIMITS else ()
    return [*wrong_measure(checks), *_wrong_tails(checks, n), *_wrong_shape(checks, n), *dependence]


@np.errstate(divide="ignore", invalid="ignore")  # Constant scores, or a lag without a pair, give NaN.
def check_predictions(pit: np.ndarray, variances: np.ndarray | None = None) -> PredictiveChecks:
    """Check the PIT values of consecutive steps, which may be NaN. A fit with a measure also gives its filtered V."""
    steps, scores = np.flatnonzero(~np.isnan(pit)), ndtri(np.clip(pit, _ROUNDING, 1 - _ROUNDING))
    if (n := len(steps)) < MIN_OBSERVATIONS:
        raise InputError(f"checks of the forecasts need at least {MIN_OBSERVATIONS} returns, and there are {n}")
    ordered, z, lags = np.sort(pit)[:n], scores[steps], int(np.clip(n // 4, 1, _LAGS))
    residuals = {"score": z, "squared score": z**2}
    return PredictiveChecks(
        scores,
        {name: diagnostics.autocorrelation(each, steps, lags) for name, each in residuals.items()},
        uniform_distance=diagnostics.kolmogorov_smirnov(ordered),
        shares_below={tail: float(np.mean(ordered < tail)) for tail in _TAILS},
        shares_above={tail: float(np.mean(ordered > 1 - tail)) for tail in _TAILS},
        score_mean=float(z.mean()),
        score_variance=float(z.var(ddof=1)),
        score_skew=float(np.mean(((z - z.mean()) / z.std()) ** 3)),
        measure_statistic=math.nan if variances is None else _measure_statistic(scores, variances),
    )


def _measure_statistic(scores: np.ndarray, variances: np.ndarray) -> float:
    """Test that the filtered variance does not predict the next score's size, as with a measure proportional to V."""
    seen = ~np.isnan(scores[1:])
    spearman = np.corrcoef(ranks(np.abs(scores[1:][seen])), ranks(variances[:-1][seen]))[0, 1]
    return float(spearman * math.sqrt(seen.sum()))


def wrong_measure(checks: PredictiveChecks) -> Iterator[Rejection]:
    if abs(z := checks.measure_statistic) > _MISFIT:
        details = (
            f": the returns' variance varies {'more' if z > 0 else 'less'} than the measure says (z = {z:.1f}). So "
            "the filtered variance follows the measure and not the risk, and its band is too narrow."
        )
        assumption, remedy = "a measure that is proportional to the variance", "Compare with a fit to returns alone."
        yield Rejection(assumption, details, ("eta", "the filtered variance"), remedy)


def _tails(checks: PredictiveChecks) -> list[tuple[str, float, float]]:
    """Return each tail's description, the share of the returns in it, and its nominal probability."""
    lower = [(f"below the {tail:.0%} quantile", checks.shares_below[tail], tail) for tail in _TAILS]
    upper = [(f"above the {1 - tail:.0%} quantile", checks.shares_above[tail], tail) for tail in reversed(_TAILS)]
    return lower + upper


def _rejects(at_most: float, at_least: float) -> bool:
    """Tell whether a two-sided test rejects, given the statistic's lower and upper tail probabilities."""
    return 2 * min(at_most, at_least) < _LEVEL


def _wrong_tails(checks: PredictiveChecks, n: int) -> Iterator[Rejection]:
    seen: dict[str, list[str]] = {"understate": [], "overstate": []}
    for where, share, tail in _tails(checks):
        hits = round(share * n)
        if _rejects(bdtr(hits, n, tail), bdtrc(hits - 1, n, tail)):
            seen["understate" if share > tail else "overstate"].append(f"{share:.2%} lay {where}")
    for effect, shares in seen.items():
        if shares:
            details = (
                f": of {n:,} returns, {' and '.join(shares)}. So the forecast quantiles {effect} the risk there, and "
                "their intervals do not allow for that."
            )
            yield Rejection("the tails of the model's forecasts", details, _QUANTILES)


def _wrong_shape(checks: PredictiveChecks, n: int) -> Iterator[Rejection]:
    mean, variance, skew = checks.score_mean, checks.score_variance, checks.score_skew
    seen = []
    if _rejects(ndtr(mean * math.sqrt(n)), ndtr(-mean * math.sqrt(n))):
        seen.append(f"are {'higher' if mean > 0 else 'lower'} (their normal scores have a mean of {mean:.2g}, not 0)")
    if _rejects(chdtr(n - 1, (n - 1) * variance), chdtrc(n - 1, (n - 1) * variance)):
        seen.append(
            f"vary {'more' if variance > 1 else 'less'} (their normal scores have a variance of {variance:.3g}, not 1)"
        )
    if n >= _LEAST_FOR_LIMITS and _rejects(ndtr(skew * math.sqrt(n / 6)), ndtr(-skew * math.sqrt(n / 6))):
        side = "gains" if skew > 0 else "losses"
        seen.append(f"are skewed towards large {side} (their normal scores have a skew of {skew:.2g}, not 0)")
    # The bound of Dvoretzky, Kiefer and Wolfowitz holds for any n.
    if not seen and 2 * math.exp(-2 * n * checks.uniform_distance**2) < _LEVEL:
        seen.append(f"have another law (the Kolmogorov-Smirnov statistic is {checks.uniform_distance:.2g})")
    if seen:
        details = f": compared with them, the returns {' and '.join(seen)}. So the forecast quantiles are biased."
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
