"""The text that `bns fit` prints without --json."""

import math
from collections.abc import Iterator
from typing import Any

from bns.data.account import account_of_rows, shown_steps
from bns.data.file_fit import FileFit
from bns.formatting import exact_percent
from bns.inference.summary import wrap_sentences
from bns.models.facts import shown_volatility, shows_price_volatility
from bns.models.model import Model

_QUANTILE_WIDTH = 26


def paragraphs(fitted: FileFit, *, with_forecast: bool) -> Iterator[str]:
    result = fitted.as_dict()
    yield wrap_sentences([f"Verdict: {result['verdict']}"])
    yield from data_and_choices(result)
    yield fitted.table
    if "last_variance" in result:
        yield last_volatility(result, fitted.fit.model)
    yield diagnostics(result["checks"])
    if with_forecast:
        yield from forecast_tables(result, fitted.fit.model)


def data_and_choices(result: dict[str, Any]) -> Iterator[str]:
    origins = [f"{role}: {origin}" for role, origin in result["series"].items()]
    yield "\n".join([*origins, wrap_sentences([account_of_rows(result)])])
    yield wrap_sentences(result["choices"].values())


def forecast_tables(result: dict[str, Any], model: Model) -> Iterator[str]:
    rows = shown_steps(result["forecast"])
    yield _volatility_forecast(rows, model)
    yield _return_forecast(rows, result["interval_kind"])
    yield _shortfall_forecast(rows)


def last_volatility(result: dict[str, Any], model: Model) -> str:
    mean, lower, upper = _volatilities(result["last_variance"], model)
    when = f"On {result['period'][1]}" if result["period"] else "At the end"
    zeta, jumps = result["generic_estimates"]["zeta"], result["share_of_jumps"]
    long_run, with_jumps = _percent(math.sqrt(zeta)), _percent(math.sqrt(zeta / (1 - jumps)))
    text = f"{when} the filtered volatility is {mean} (95% band: {lower} to {upper}).\nIn the long run it is"
    if not jumps:
        return f"{text} {long_run}."
    if not shows_price_volatility(model):
        return f"{text} {long_run}, and {with_jumps} with the price's jumps."
    now = _percent(math.sqrt(result["last_variance"]["mean"]))
    return f"{text} {with_jumps}. These include the variance's own moves. The root of V alone is {now} and {long_run}."


def diagnostics(checks: list[dict[str, Any]]) -> str:
    lines = [f"{'diagnostics':56}{'data':>10}{'model':>10}"]
    for row in checks:
        model = "" if math.isnan(row["model"]) else f"{row['model']:10.3g}"
        lines.append(f"{row['check']:56}{row['data']:10.3g}{model}")
    return "\n".join(lines)


def _volatility_forecast(rows: list[dict[str, Any]], model: Model) -> str:
    lines = [
        "Forecast of the volatility at each step, and of the log return summed up to it",
        f"{'step':>5}{'volatility':>13}{'95% band':>22}{'deviation of the return':>27}",
    ]
    for row in rows:
        mean, lower, upper = _volatilities(row, model)
        lines.append(f"{row['step']:5}{mean:>13}{f'{lower} to {upper}':>22}{_percent(row['return_deviation']):>27}")
    return "\n".join(lines)


def _return_forecast(rows: list[dict[str, Any]], kind: str) -> str:
    names = [name for name in rows[0] if f"{name}_lower" in rows[0]]
    lines = [
        f"Quantiles of that return in percent, with 95% intervals from the {kind} errors of the estimates",
        f"{'step':>5}"
        + "".join(f"{exact_percent(float(name.removeprefix('q'))):>{_QUANTILE_WIDTH}}" for name in names),
    ]
    for row in rows:
        cells = (
            "{} ({}, {})".format(*(_hundredfold(row[name + end]) for end in ("", "_lower", "_upper"))) for name in names
        )
        lines.append(f"{row['step']:5}" + "".join(f"{cell:>{_QUANTILE_WIDTH}}" for cell in cells))
    return "\n".join(lines)


def _shortfall_forecast(rows: list[dict[str, Any]]) -> str:
    levels = {name: float(name.removeprefix("shortfall_")) for name in rows[0] if name.startswith("shortfall_")}
    lines = [
        "Expected shortfall in percent: the mean of that return beyond each quantile",
        f"{'step':>5}" + "".join(f"{exact_percent(level):>12}" for level in levels.values()),
    ]
    lines += [f"{row['step']:5}" + "".join(f"{_hundredfold(row[name]):>12}" for name in levels) for row in rows]
    return "\n".join(lines)


def _volatilities(variance: dict[str, float], model: Model) -> list[str]:
    return [_percent(shown_volatility(model, variance[name])) for name in ("mean", "lower", "upper")]


def _percent(value: float) -> str:
    return f"{_hundredfold(value)}%"


def _hundredfold(value: float) -> str:
    return f"{100 * value:,.0f}" if abs(value) >= 0.9995 else f"{100 * value:#.3g}"
