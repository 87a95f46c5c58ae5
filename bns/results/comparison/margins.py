"""Say how far rounding may move each variable of the cubes other than estimates.nc.

Each rule takes a variable's name and the variables of the two cubes, which have the same labels.
"""

from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from bns.results.rounding import (
    EXACT_TOLERANCE,
    RELATIVE_SEARCH_TOLERANCE,
    SEARCH_TOLERANCE,
    Margin,
    margin_of_estimate,
)

# A rule is applied with a tolerance in standard errors. A value without one may move by this share of that of its size.
SIZE_AS_ERROR = RELATIVE_SEARCH_TOLERANCE / SEARCH_TOLERANCE
Variables = Mapping[Hashable, xr.Variable]
MCSE = "_mcse"
_SHARES = ("coverage", "rate", "phi_at_")


def by_size(first: np.ndarray, second: np.ndarray, least: np.ndarray | float = 0) -> Margin:
    """Return the margin of values without an error. One that is near zero is taken to have the size `least`."""
    size = np.fmax(np.fmax(np.abs(first), np.abs(second)), least)
    return Margin(SIZE_AS_ERROR * size, EXACT_TOLERANCE * size)


def of_series(name: str, first: Variables, second: Variables) -> Margin:
    """Return the margin of a series of data, filtered values or forecasts."""
    values = first[name].values
    if values.dtype.kind != "f":
        return Margin(0)
    if name.endswith(("log_density", "pit")):
        return by_size(values, second[name].values, 1)
    finite = np.abs(values[np.isfinite(values)])
    margin = by_size(values, second[name].values, np.median(finite) if finite.size else 0)
    return margin._replace(scale=0) if name in ("x", "outcome") else margin  # No search moves the data.


def of_fit(name: str, first: Variables, second: Variables) -> Margin:
    if "parameter" in first[name].dims:
        return margin_of_estimate(first[name].values, first["estimate"].values, first["std_error"].values)
    return of_series(name, first, second)


def of_covariance(name: str, first: Variables, second: Variables) -> Margin:
    values = first[name].values
    least = np.ones(())
    if name.endswith("covariance"):
        deviations = np.sqrt(np.abs(np.diagonal(values, axis1=-2, axis2=-1)))
        least = deviations[..., None] * deviations[..., None, :]
    elif name.endswith("limit"):
        least = first[name.removesuffix("limit") + "s"].values
    elif name.endswith("s"):
        least = np.zeros(())
    return by_size(values, second[name].values, least)


def of_summary(name: str, first: Variables, second: Variables, *, may_cross: bool = False) -> Margin:
    """Return the margin of a performance measure, which is as far as it would move if every replication did.

    With `may_cross`, one replication may also cross the threshold of a share, as an interval's end may the true value.
    """
    values, measure = first[name], name.removesuffix(MCSE)
    if values.dtype.kind != "f":
        return Margin(0)

    is_share = any(word in name for word in _SHARES)
    size = np.abs(first.get(measure, values).values)
    if "parameter" in values.dims and not is_share:  # The errors of an exact estimate are nothing but rounding.
        for other in {"true_value", "mean_estimate"} & first.keys():
            size = np.fmax(size, np.abs(_spread(first[other], values)))
    count = count_behind(measure, first).clip(1)
    slack = EXACT_TOLERANCE * size + (may_cross and is_share) / count
    if measure + MCSE not in first or measure + MCSE not in second:
        return Margin(by_size(values.values, second[name].values).scale, slack)
    error = np.fmax(first[measure + MCSE].values, second[measure + MCSE].values)
    return Margin(np.where(np.isfinite(error), error * np.sqrt(count), SIZE_AS_ERROR * size), slack, error)


def count_behind(measure: str, summary: Variables) -> np.ndarray:
    """Return the number of replications behind each value of a performance measure."""
    counts = summary.get(f"{measure}_count", summary["replications"])
    return np.nan_to_num(_spread(counts, summary[measure])).astype(int)


def of_scores(name: str, first: Variables, second: Variables) -> Margin:
    values = first[name].values
    if values.dtype.kind != "f":
        return Margin(0)
    if name.endswith("p_value"):
        return Margin(1)
    score = name.removesuffix("_difference").removesuffix("_std_error")
    if score == name:
        return by_size(values, second[name].values)
    size = np.abs(_spread(first[score], first[name]))
    error = first[f"{score}_std_error"].values
    return Margin(np.fmax(error, np.abs(values) * SIZE_AS_ERROR), EXACT_TOLERANCE * size, error)


def _spread(values: xr.Variable, like: xr.Variable) -> np.ndarray:
    """Repeat values along the further dimensions of another variable."""
    return values.set_dims(dict(like.sizes)).values
