"""Refuse rows that belong to several series, and name the column that tells them apart."""

from typing import NoReturn

import numpy as np
import pandas as pd

from bns.data.options import ReadOptions
from bns.data.rows.timeline import Timeline
from bns.data.tables.cells import first_few, plain_name
from bns.data.tables.keys import KEY_NAME
from bns.data.tables.stacks import ALL
from bns.data.tables.table import Extract
from bns.errors import InputError
from bns.words import spell

_FEWEST_REPEATS = 10  # the repeated dates that a column must explain to count as a key, if not named like one


def check_one_series(timeline: Timeline, options: ReadOptions) -> None:
    """Refuse rows that belong to several series, or just warn of them if --table all takes them for one."""
    extract, rows = timeline.extract, timeline.rows
    key, values = timeline.key[rows], next(iter(extract.columns.values())).values[rows]
    labels = {title: each[rows].remove_unused_categories() for title, each in extract.labels.items()}
    labels = {title: each for title, each in labels.items() if 1 < len(each.categories) <= len(rows) / 2}
    named = {title: each for title, each in labels.items() if KEY_NAME.fullmatch(plain_name(title))}
    repeats = key[1:] == key[:-1]
    intraday, timed = options.is_intraday, extract.stamps is not None and extract.stamps.has_times
    for title, each in labels.items() if intraday else ():
        overlaps = np.count_nonzero(np.diff(each.codes)) > 2 * len(each.categories)
        if overlaps and (title in named or (options.price and _has_own_prices(values, each.codes))):
            _refuse(extract, title, each, options)
    # Ticks share stamps, and so do intra-day rows that have a date alone.
    if repeats.any() and not (intraday and (options.grid or not timed)):
        left = {
            title: int(pd.MultiIndex.from_arrays([key, each.codes]).duplicated().sum())
            for title, each in labels.items()
        }
        keys = [title for title in named if left[title] < repeats.sum()]
        if not intraday and repeats.sum() >= _FEWEST_REPEATS:
            others = [title for title in labels if left[title] <= 0.75 * repeats.sum()]
            keys += sorted(others, key=lambda title: (left[title] > 0, len(labels[title].categories)))
        if keys:
            _refuse(extract, keys[0], labels[keys[0]], options)
        _refuse_duplicate(timeline, int(repeats.argmax()), options)
    for title, each in named.items():
        joined = f"the column {title!r} has the values {first_few(each.categories)}, and all are read as one series."
        # A ticker may change, and one contract may follow another.
        if extract.stamps is not None and np.count_nonzero(np.diff(each.codes)) <= 2 * len(each.categories):
            extract.notes.append(f"In {extract.origin}, {joined}")
        elif (options.table or "").strip().lower() == ALL:
            extract.warnings.append(f"{extract.origin}: {joined}")
            return
        else:
            _refuse(extract, title, each, options, f" If they are one series, give {spell('table', ALL)}.")


def _has_own_prices(prices: np.ndarray, codes: np.ndarray) -> bool:
    """Tell whether the price leaps between the groups by more than any spread, and hardly moves within them."""
    known = np.abs(prices) > 0
    logs, codes = np.log(np.abs(prices[known])), codes[known]
    between = np.diff(logs)[np.diff(codes) != 0]
    within = pd.Series(logs).groupby(codes).diff().dropna().to_numpy()
    return bool(len(between) and len(within)) and np.mean(between**2) > max(0.01**2, 10 * np.mean(within**2))


def _refuse(
    extract: Extract, title: str, labels: pd.Categorical, options: ReadOptions, otherwise: str = ""
) -> NoReturn:
    remedy = "Add a condition" if options.where else "Choose one"
    condition = spell("where", f"{title}={next(value for value in labels.categories if value)}")
    is_key = KEY_NAME.fullmatch(plain_name(title))
    raise InputError(
        f"{extract.origin} holds several series, by the column {title!r}: {first_few(labels.categories)}. "
        f"{remedy}, as in {condition}.{otherwise if is_key else _if_intraday(options)}"
    )


def _if_intraday(options: ReadOptions) -> str:
    if len(options.columns) == 1 and not options.is_intraday:
        return f" For intra-day rows, give {spell('method', 'bipower')}, and for ticks {spell('resample', '5min')} too."
    return ""


def _refuse_duplicate(timeline: Timeline, position: int, options: ReadOptions) -> NoReturn:
    extract, (first, second) = timeline.extract, sorted(timeline.rows[position : position + 2])
    date = str(pd.Timestamp(timeline.key[second])).removesuffix(" 00:00:00")
    for_ticks = f"If the rows are ticks, give {spell('resample', '5min')}."
    remedy = for_ticks if options.is_intraday else f"Keep one row for each date.{_if_intraday(options)}"
    raise InputError(
        f"{extract.where(second)}: duplicate date {date}, also on {extract.unit} {extract.lines[first]}. {remedy}"
    )
