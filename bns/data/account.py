"""Say where a fit's series are from and what became of their rows, and choose the rows of a forecast to show."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bns.data.options import noun_of
from bns.words import listed

_OUTCOMES = {
    "complete": "complete",
    "one_value_missing": "with one value missing",
    "without_values": "skipped for having no value",
    "in_gaps": "without a value for too long to be holidays",
    "outside_period": "outside the period",
}
_LEFT_OUT = {
    "other_series": "Further rows, of other series: {other_series:,}.",
    "outside_session": "Rows outside the session: {outside_session:,}.",
    "short_days": "Days left out for being too short: {short_days:,}, with {on_short_days:,} rows.",
    "before_trend": "The first {before_trend:,} rows serve only for the proxy's trailing median, and scale is the "
    "variance of a day whose proxy is at that median.",
}
_MISSING = {
    "transitions_dropped": "Transitions dropped for a missing value",
    "returns_missing": "Steps that pass without a return",
    "measures_missing": "Steps that pass without a measure",
}
_ROUND_STEPS = (1, 2, 3, 4, 5, 10, 20, 60, 125, 250, 500, 1000)


def account_of_rows(result: dict[str, Any]) -> str:
    """Say how many rows were read, used and left out, for a result of `FileFit.as_dict`."""
    rows, period = result["rows"], result["period"]
    outcomes = {key: outcome for key, outcome in _OUTCOMES.items() if rows.get(key)}
    if "returns_missing" in rows and "measures_missing" not in rows:
        outcomes.pop("one_value_missing", None)
    counts = ", ".join(f"{rows[key]:,} {outcome}" for key, outcome in outcomes.items())
    other = f" Further lines of text, such as headers or notes: {rows['not_data']:,}." if rows["not_data"] else ""
    other += "".join(f" {text.format(**rows)}" for key, text in _LEFT_OUT.items() if rows.get(key))
    other += "".join(f" {text}: {rows[key]:,}." for key, text in _MISSING.items() if rows.get(key))
    when = "from {} to {}".format(*period) if period else "in the file's order, since it has no dates"
    return f"{rows['read']:,} rows: {counts}.{other} That leaves {result['observations']:,} observations, {when}."


def series_of(fit: dict[str, Any]) -> str:
    """Name the series of a fit, each with its file and column."""
    return listed([f"the {noun_of(role)} from {origin}" for role, origin in fit["series"].items()])


def as_in_config(text: str, paths: Iterable[Path], names: Iterable[str]) -> str:
    """Replace the paths of data files in a message by the names that the config gives them."""
    for path, name in zip(paths, names, strict=True):
        text = text.replace(str(path), name)
    return text


def shown_steps(forecast: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the rows of a forecast that a table shows: those at round horizons, and the last."""
    return [row for row in forecast[:-1] if row["step"] in _ROUND_STEPS] + forecast[-1:]
