"""`filter` beside the GARCH models of `arch` on the S&P 500: the table in docs/studies.md.

python -m benchmarks.garch
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from arch import arch_model
from arch.covariance.kernel import Parzen
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtri

import bns
from benchmarks.market import DT, sp500_returns

FITTED_DAYS, HORIZON = 3000, 20
GARCH: dict[str, dict[str, Any]] = {
    "GARCH-t": {"dist": "t"},
    "GJR-t": {"dist": "t", "o": 1},
    "GJR, skewed t": {"dist": "skewt", "o": 1},
    "EGARCH, skewed t": {"vol": "EGARCH", "dist": "skewt", "o": 1},
}
_WEEK, _SEED = 5, 1
_PERCENT = 100  # arch's search needs returns of about unit size.
_BANDWIDTH = 5 * HORIZON  # days, well beyond the overlap of the forecasts


class Forecasts(NamedTuple):
    """For each day after the fitted ones, from the returns before it and the parameters of the fitted days."""

    log_density: np.ndarray
    pit: np.ndarray
    variances: np.ndarray  # (days, HORIZON): of the return of that day, and of each of the following ones


class Entry(NamedTuple):
    parameters: int
    maximum: float  # of the log-likelihood of all returns
    forecasts: Forecasts


def bns_forecasts(model: bns.Model, x: np.ndarray, fitted_days: int) -> Forecasts:
    filtered = bns.filter_variance(model, x, dt=DT)
    excess = filtered["mean"].to_numpy()[fitted_days - 1 : -1] - model.law.zeta
    expected = model.law.zeta + np.outer(excess, np.exp(-model.lam * DT * np.arange(HORIZON)))
    # It is linear in V. What the doubt about V adds through β is under a thousandth of it.
    variance = bns.conditional_moment(model, DT, p=2, q=0) - bns.conditional_moment(model, DT, p=1, q=0) ** 2
    later = filtered.iloc[fitted_days:]
    return Forecasts(later["log_density"].to_numpy(), later["pit"].to_numpy(), variance(expected))


def bns_entry(law: str, x: np.ndarray) -> Entry:
    whole, early = (bns.fit(each, dt=DT, law=law, method="filter") for each in (x, x[:FITTED_DAYS]))
    assert isinstance(whole, bns.FilterFit)
    return Entry(len(whole.params), whole.log_likelihood, bns_forecasts(early.model, x, FITTED_DAYS))


def garch_entry(options: dict[str, Any], x: np.ndarray) -> Entry:
    model = arch_model(_PERCENT * x, **options)
    model.distribution = type(model.distribution)(seed=_SEED)
    whole, early = model.fit(disp="off"), model.fit(disp="off", last_obs=FITTED_DAYS)
    if whole.convergence_flag or early.convergence_flag:
        raise SystemExit(f"arch found no maximum with {options}")
    method: Any = "simulation" if "vol" in options else "analytic"  # EGARCH has no formula beyond one day.
    variances = early.forecast(horizon=HORIZON, start=FITTED_DAYS - 1, method=method).variance.to_numpy()[:-1]
    surprises = _PERCENT * x[FITTED_DAYS:] - early.params["mu"]
    shape = early.params[model.distribution.parameter_names()].to_numpy()
    log_density = model.distribution.loglikelihood(shape, surprises, variances[:, 0], individual=True)
    pit = model.distribution.cdf(surprises / np.sqrt(variances[:, 0]), shape)
    forecasts = Forecasts(np.asarray(log_density) + math.log(_PERCENT), np.asarray(pit), variances / _PERCENT**2)
    return Entry(len(whole.params), whole.loglikelihood + len(x) * math.log(_PERCENT), forecasts)


def qlike(forecasts: Forecasts, squares: np.ndarray, days: int) -> np.ndarray:
    """Each day's loss, for the sum of `days` squared returns from that day on."""
    seen = sliding_window_view(squares, days).sum(axis=1)
    ratio = seen / forecasts.variances[: len(seen), :days].sum(axis=1)
    return ratio - np.log(ratio) - 1


def mean_and_error(differences: np.ndarray) -> tuple[float, float]:
    """Diebold and Mariano's statistic is their ratio."""
    long_run = np.asarray(Parzen(differences, bandwidth=_BANDWIDTH).cov.long_run).item()
    return differences.mean(), math.sqrt(long_run / len(differences))


def rows(entries: list[Entry], x: np.ndarray) -> Iterator[list[str]]:
    """Differences are from the first entry."""
    later = x[FITTED_DAYS:] - x[:FITTED_DAYS].mean()
    last_week = sliding_window_view(x[FITTED_DAYS - _WEEK : -1], _WEEK).sum(axis=1)
    periods = {"after a falling week": last_week < 0, "after a rising week": last_week >= 0}

    def row(name: str, cell: Callable[[Entry], str]) -> list[str]:
        return [name, *map(cell, entries)]

    def differences(series: list[np.ndarray], factor: float, digits: int) -> list[str]:
        pairs = (mean_and_error(factor * (each - series[0])) for each in series[1:])
        return ["minus Gamma-Hawkes's", "", *(f"{mean:+.{digits}f} ({error:.{digits}f})" for mean, error in pairs)]

    yield row("parameters", lambda each: str(each.parameters))
    yield row("maximum log-likelihood", lambda each: f"{each.maximum:.1f}")
    yield row("AIC", lambda each: f"{2 * each.parameters - 2 * each.maximum:.1f}")
    yield row("BIC", lambda each: f"{math.log(len(x)) * each.parameters - 2 * each.maximum:.1f}")
    yield row("log score", lambda each: f"{each.forecasts.log_density.sum():.1f}")
    yield differences([each.forecasts.log_density for each in entries], len(later), 1)
    for name, chosen in periods.items():
        gains = [(each.forecasts.log_density - entries[0].forecasts.log_density)[chosen].sum() for each in entries[1:]]
        yield [f"of that, {name} ({chosen.sum():,} days)", "", *(f"{gain:+.1f}" for gain in gains)]
    for days, name in ((1, "the next day"), (HORIZON, f"the next {HORIZON} days")):
        losses = [qlike(each.forecasts, later**2, days) for each in entries]
        yield [f"QLIKE of {name}", *(f"{loss.mean():.3f}" for loss in losses)]
        yield differences(losses, 1, 3)
    for level in (0.01, 0.05, 0.95, 0.99):
        hits = [each.forecasts.pit < level if level < 0.5 else each.forecasts.pit > level for each in entries]
        name = f"returns {'below' if level < 0.5 else 'above'} the {level:.0%} quantile"
        yield [name, *(f"{each.mean():.2%}" for each in hits)]
    for name, chosen in periods.items():
        variances = [ndtri(each.forecasts.pit[chosen]).var() for each in entries]
        yield [f"variance of the normal scores {name}", *(f"{each:.2f}" for each in variances)]
    yield row(
        f"volatility forecast for day {HORIZON}, where {math.sqrt(np.mean(later**2) / DT):.1%} came",
        lambda each: f"{math.sqrt(each.forecasts.variances[:, -1].mean() / DT):.1%}",
    )


def main() -> None:
    x = sp500_returns()
    entries = {law.title: bns_entry(law.name, x) for law in (bns.GammaHawkes, bns.Gamma, bns.InverseGaussian)}
    entries |= {name: garch_entry(options, x) for name, options in GARCH.items()}
    print(f"| | {' | '.join(entries)} |\n|---|{'--:|' * len(entries)}")
    for name, *cells in rows(list(entries.values()), x):
        print(f"| {name} | {' | '.join(cells).replace('-', '−')} |")


if __name__ == "__main__":
    main()
