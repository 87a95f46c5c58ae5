"""What became of a file's rows, in words."""

from typing import Any

_FATES = {
    "complete": "complete",
    "one_value_missing": "with one value missing",
    "without_values": "skipped for having no value",
    "outside_period": "outside the period",
}
_LEFT_OUT = {
    "other_series": "Further rows, of other series: {other_series:,}.",
    "outside_session": "Rows outside the session: {outside_session:,}.",
    "short_days": "Days left out for being too short: {short_days:,}, with {on_short_days:,} rows.",
    "before_trend": "The first {before_trend:,} rows serve only for the proxy's trailing median, and scale is the "
    "variance of a day whose proxy is at that median.",
}


def account_of_rows(result: dict[str, Any]) -> str:
    """From `Analysis.as_dict`."""
    rows, period = result["rows"], result["period"]
    fates = ", ".join(f"{rows[key]:,} {fate}" for key, fate in _FATES.items())
    other = f" Further lines of text, such as headers or notes: {rows['not_data']:,}." if rows["not_data"] else ""
    other += "".join(f" {text.format(**rows)}" for key, text in _LEFT_OUT.items() if key in rows)
    when = "from {} to {}".format(*period) if period else "in the file's order, since it has no dates"
    return (
        f"{rows['read']:,} rows: {fates}.{other} Transitions dropped for a missing value: "
        f"{rows['transitions_dropped']:,}. That leaves {result['observations']:,} observations, {when}."
    )
