"""Refuse rows that belong to several series, and name the column that tells them apart."""

import shlex
from typing import NoReturn

import numpy as np
import pandas as pd

from bns.data.request import Request
from bns.data.rows.grid import AS_THEY_ARE
from bns.data.rows.timeline import Timeline
from bns.data.tables.cells import plain_name
from bns.data.tables.extract import Extract
from bns.data.tables.keys import KEY_NAME, listed
from bns.data.tables.stacks import ALL
from bns.errors import InputError

_FEWEST_REPEATS = 10  # that a column without a telling name must explain


def check_one_series(extract: Extract, timeline: Timeline, name: str, request: Request) -> list[str]:
    """Stop if the rows belong to several series. Return a warning if --table all takes those for one."""
    rows = timeline.rows
    key, values = timeline.key[rows], extract.columns[name].values[rows]
    labels = {title: each[rows].remove_unused_categories() for title, each in extract.labels.items()}
    labels = {title: each for title, each in labels.items() if 1 < len(each.categories) <= len(rows) / 2}
    named = {title: each for title, each in labels.items() if KEY_NAME.fullmatch(plain_name(title))}
    repeats = key[1:] == key[:-1]
    intraday, timed = request.is_intraday, extract.stamps is not None and extract.stamps.has_times
    for title, each in labels.items() if intraday else ():
        overlaps = np.count_nonzero(np.diff(each.codes)) > 2 * len(each.categories)
        if overlaps and (title in named or (request.price and _has_own_prices(values, each.codes))):
            _refuse(extract, title, each, request)
    # Ticks share stamps, and so do intra-day rows that have a date alone.
    if repeats.any() and not (intraday and (request.resample not in (None, AS_THEY_ARE) or not timed)):
        left = {
            title: int(pd.MultiIndex.from_arrays([key, each.codes]).duplicated().sum())
            for title, each in labels.items()
        }
        keys = [title for title in named if left[title] < repeats.sum()]
        if not intraday and repeats.sum() >= _FEWEST_REPEATS:
            others = [title for title in labels if left[title] <= 0.75 * repeats.sum()]
            keys += sorted(others, key=lambda title: (left[title] > 0, len(labels[title].categories)))
        if keys:
            _refuse(extract, keys[0], labels[keys[0]], request)
        _refuse_duplicate(extract, timeline, int(repeats.argmax()), request)
    for title, each in named.items():
        joined = (
            f"the column {title!r} has the values {listed(each.categories)}, and their rows are read as one series."
        )
        # A ticker may change, and one contract may follow another.
        if extract.stamps is not None and np.count_nonzero(np.diff(each.codes)) <= 2 * len(each.categories):
            extract.notes.append(f"In {extract.origin}, {joined}")
        elif (request.table or "").strip().lower() == ALL:
            return [f"{extract.origin}: {joined}"]
        else:
            _refuse(extract, title, each, request, f" If they are one series, give --table {ALL}.")
    return []


def _has_own_prices(prices: np.ndarray, codes: np.ndarray) -> bool:
    """Whether the price leaps between the groups, by more than any spread, and hardly moves within them."""
    known = np.abs(prices) > 0
    logs, codes = np.log(np.abs(prices[known])), codes[known]
    between = np.diff(logs)[np.diff(codes) != 0]
    within = pd.Series(logs).groupby(codes).diff().dropna().to_numpy()
    return bool(len(between) and len(within)) and np.mean(between**2) > max(0.01**2, 10 * np.mean(within**2))


def _condition(title: str, labels: pd.Categorical) -> str:
    return shlex.quote(f"{title}={next(value for value in labels.categories if value)}")


def _refuse(extract: Extract, title: str, labels: pd.Categorical, request: Request, otherwise: str = "") -> NoReturn:
    remedy = "Add a condition" if request.where else "Choose one"
    is_key = KEY_NAME.fullmatch(plain_name(title))
    raise InputError(
        f"{extract.origin} holds several series, by the column {title!r}: {listed(labels.categories)}. "
        f"{remedy}, as in --where {_condition(title, labels)}.{otherwise if is_key else _if_intraday(request)}"
    )


def _if_intraday(request: Request) -> str:
    if len(request.columns) == 1 and not request.is_intraday:
        return " For intra-day rows, give --method bipower, and for ticks also --resample 5min."
    return ""


def _refuse_duplicate(extract: Extract, timeline: Timeline, position: int, request: Request) -> NoReturn:
    first, second = sorted(timeline.rows[position : position + 2])
    date = str(pd.Timestamp(timeline.key[second])).removesuffix(" 00:00:00")
    remedy = "If the rows are ticks, give --resample 5min." if request.is_intraday else "Keep one row for each date."
    remedy += _if_intraday(request)
    raise InputError(
        f"{extract.where(second)}: duplicate date {date}, also on {extract.unit} {extract.lines[first]}. {remedy}"
    )
