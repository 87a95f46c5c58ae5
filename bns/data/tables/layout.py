"""Find the columns that hold dates, and where they stand in relation to the series."""

import itertools
import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bns.data.tables.cells import as_text, is_value
from bns.data.tables.date_parts import date_parts
from bns.data.tables.dates import epoch_by_weekdays, looks_like_date, looks_like_time, month_number, unix_seconds
from bns.data.tables.header import Header
from bns.data.tables.numbers import is_missing

DATE_NAME = re.compile(
    r"(.*[\W_])?(date|datetime|timestamp|datum|fecha|dates|caldt|yyyymmdd)\d*([\W_].*)?|.*(date|日期|日付)|data|дата"
)
_TIME_NAME = re.compile(r"time|day|period|month|week|index")
_STAMP_NAME = re.compile(r"(.*\W)?(t|ts|dt|at|unix|epoch)(\W.*)?|.*(time|stamp).*")
_NUMBER = r"\d+([.,]\d*)?"
_CELLS_JUDGED = 60  # at the top of a column
_YEAR = re.compile(r"(?<![\d.,])(1[789]|20)\d\d(?!\d|[.,]\d{3})")
_FEWEST_ROWS = 10  # Fewer cells may be in order by chance.
_FEWEST_VALUES = 5  # A dummy or an interest rate may fall once or twice and never rise.
_MONTH_NAME = re.compile(r"|ym|.*(yyyymm|mon).*")


class Layout:
    """What a table's first rows show about its columns. The columns in `taken` hold series, and so no dates."""

    def __init__(
        self, header: Header, sample: list[Sequence[Any]], taken: Sequence[int], *, guess: bool = True
    ) -> None:
        self.header, self.titles, self.taken, self.guess = header, header.plain_titles, taken, guess
        self.cells = [
            [as_text(row[i]) if i < len(row) and not is_missing(row[i]) else "" for row in sample]
            for i in range(len(self.titles))
        ]
        self.texts = [[text for text in column if text] for column in self.cells]

    @cached_property
    def dates(self) -> list[int]:
        """The columns that look like dates, the likeliest first."""
        columns = [i for i in range(len(self.titles)) if i not in self.taken]
        found = [i for i in self._timelike if self._mostly(lambda text: looks_like_date(text, numbers_too=True), i)]
        found += [i for i in columns if i == 0 and self._mostly(looks_like_date, i)]
        found += [i for i in columns if self._mostly(lambda text: looks_like_date(text) and not text.isdigit(), i)]
        if self.guess:
            found += [i for i in columns if not self.titles[i] and self._mostly(looks_like_date, i)]
            found += [i for i in columns if len(set(self.texts[i])) > 4 and all(map(looks_like_date, self.texts[i]))]
            found += [i for i in columns if i not in found and self._counts_time(i)]
            found += [i for i in columns if i not in found and self._counts_months(i)]
            # Before known dates, or under a header, a sorted column is more likely a row number or an identifier.
            first = min(found, default=len(self.titles) if any(self.titles) else -1)
            untitled = [i for i in columns if not self.titles[i] and i > first]
            found += [i for i in untitled if self._is_sorted_dates(i)]
        return list(dict.fromkeys(found))

    def fallback_dates(self) -> list[int]:
        """Return the columns to parse as dates when none looks like dates."""
        if parts := date_parts(self.titles, self.cells, self.taken):
            return parts
        # Such a column is refused when it is parsed. Ignoring it could read a file backwards.
        return [
            i
            for i in self._timelike
            if self.texts[i]
            and not _counts_up(self.texts[i][:_CELLS_JUDGED])
            and (DATE_NAME.fullmatch(self.titles[i]) or self._mostly(str.isdigit, i))
        ][:1]

    def with_time(self, dated: list[int]) -> list[int]:
        """Add to the columns of a date the one that holds its time of day, if there is one."""
        if not dated or any(":" in text or unix_seconds(text) for text in self.texts[dated[0]][:_CELLS_JUDGED]):
            return dated
        times = [i for i in range(len(self.titles)) if self._mostly(looks_like_time, i)]
        times = [i for i in times if not self._separated(i, dated[0])] or times
        return dated + sorted(times, key=lambda i: (abs(i - dated[0]), i < dated[0]))[:1]

    def nearest_dates(self, series: int) -> list[int]:
        """Return the column of dates that starts the series' block, then any beside it with a similar title."""
        first, *others = self.dates
        found = [first, *(i for i in (*others, *self._titled_like_dates(series)) if self._could_date(i, series))]
        near = sorted([i for i in found if not self._separated(i, series)] or found)
        runs = [[near[0]]]  # of dates with no values between them
        for before, i in itertools.pairwise(near):
            if self._values_between(before, i):
                runs.append([])
            runs[-1].append(i)
        left, right = [run for run in runs if run[0] < series], [run for run in runs if run[0] > series]
        own, *beside = sorted(left[-1] if left else right[0], key=found.index)
        dates_follow = self._values_between(-1, near[0]) and not self._values_between(near[-1], len(self.titles))
        if left and right and dates_follow and self.repeats_title(right[0][0]):
            return [right[0][0], own]
        return [own, *(i for i in beside if self.titles[i] and _stem(self.titles[i]) == _stem(self.titles[own]))]

    def repeats_title(self, i: int) -> bool:
        """Tell whether a column is titled like the first dates, or holds the name of the series beside it."""
        if not self.titles[i]:  # Bare numbers without a title may be anything.
            return not self.titles[self.dates[0]] or self._mostly(looks_like_date, i)
        beside = self.titles[i + 1 : i + 2]
        stem = " ".join(word for word in _stem(self.titles[i]).split() if word not in " ".join(beside).split())
        return stem in ("", "date") or self._same_title(i) or (beside == [""] and not self._is_blank(i + 1))

    def counting_down(self) -> int | None:
        """Return a column that counts down, as dates do that run backwards."""
        return next((i for i, texts in enumerate(self.texts) if i not in self.taken and _counts_down(texts)), None)

    def shown(self, i: int) -> str:
        return f"column {i + 1} ({self.header.titles[i]!r})" if self.header.titles[i] else f"column {i + 1}"

    @cached_property
    def _timelike(self) -> list[int]:
        named = [i for i, title in enumerate(self.titles) if DATE_NAME.fullmatch(title) and i not in self.taken]
        return named + [i for i, title in enumerate(self.titles) if _TIME_NAME.fullmatch(title)]

    def _mostly(self, test: Callable[[str], bool], i: int) -> bool:
        texts = self.texts[i][:_CELLS_JUDGED]
        return i not in self.taken and 2 * sum(map(test, texts)) > len(texts)

    def _counts_time(self, i: int) -> bool:
        """Tell whether a column of numbers holds dates: counts of days that skip weekends, or Unix times."""
        seconds = [unix_seconds(text) for text in self.texts[i]]
        if not seconds or None in seconds:
            return bool(seconds) and epoch_by_weekdays(self.texts[i]) is not None
        if _STAMP_NAME.fullmatch(self.titles[i]):
            return True
        steps = np.diff(np.unique(np.array(seconds)))
        is_index = i == 0 and not self.titles[i] and np.median(steps if len(steps) else 0) > 1  # as pandas writes it
        return self._is_sorted_dates(i) and bool(is_index or (len(steps) > 5 and np.mean(steps % 60 == 0) > 0.9))

    def _counts_months(self, i: int) -> bool:
        """Tell whether a column holds months as YYYYMM. Unlike identifiers or prices, months rise in even steps."""
        if not self._mostly(lambda text: month_number(text) is not None, i):
            return False
        steps = np.abs(np.diff([month for text in self.texts[i] if (month := month_number(text))]))
        if _MONTH_NAME.fullmatch(self.titles[i]):  # A panel repeats each month.
            steps = steps[steps > 0]
        return len(steps) >= 10 and any(np.mean(steps == months) > 0.75 for months in (1, 3, 6, 12))

    def _is_sorted_dates(self, i: int) -> bool:
        texts = self.texts[i]
        if len(set(texts)) < 5 or not all(unix_seconds(text) or re.fullmatch(_NUMBER, text) for text in texts):
            return False
        if not all(looks_like_date(text, numbers_too=True) for text in texts):
            return False
        steps = np.sign(np.diff([unix_seconds(text) or float(text.replace(",", ".")) for text in texts]))
        return abs(steps.sum()) > 0.9 * np.count_nonzero(steps)

    def _titled_like_dates(self, series: int) -> list[int]:
        """Return the columns that are titled like the first column of dates, but whose dates may start further down."""
        others = [i for i in self._timelike if i not in self.dates and self._same_title(i)]
        return [i for i in others if self.texts[i] or not self.texts[series]]

    def _same_title(self, i: int) -> bool:
        return bool(self.titles[i]) and _stem(self.titles[i]) == _stem(self.titles[self.dates[0]])

    def _could_date(self, i: int, series: int) -> bool:
        """Tell whether a column could date the series. An expiry repeats, and a dividend's date is mostly blank."""
        if self._same_title(i):
            return True
        first = self.texts[self.dates[0]]
        variety = len(set(self.texts[i])) / len(self.texts[i]) / (len(set(first)) / len(first))
        undated = sum(bool(value) and not date for date, value in zip(self.cells[i], self.cells[series], strict=True))
        return variety > 0.75 and undated <= len(self.texts[series]) / 10

    def _is_blank(self, i: int) -> bool:
        return not self.titles[i] and not self.texts[i] and i not in self.taken

    def _separated(self, one: int, other: int) -> bool:
        return any(map(self._is_blank, range(min(one, other) + 1, max(one, other))))

    def _values_between(self, one: int, other: int) -> bool:
        between = range(min(one, other) + 1, max(one, other))
        return any(i in self.taken or (i not in self.dates and self._mostly(is_value, i)) for i in between)


def _stem(title: str) -> str:
    """Remove the ending that programs give to a repeated title, as in Date.1, Date2 or date_y."""
    return re.sub(r"(\W*\d+\W*|\W[xy])$", "", title)


def _counts_up(texts: list[str]) -> bool:
    try:
        return bool((np.diff([float(text.replace(",", ".")) for text in texts]) >= 0).all())
    except ValueError:
        return all(map(looks_like_time, texts))


def _counts_down(texts: list[str]) -> bool:
    """Tell whether a column falls and never rises, by its numbers or by the years in its text."""
    if len(texts) <= _FEWEST_ROWS:
        return False
    years = [(float(found[0]),) for text in texts if (found := _YEAR.search(text))]
    if len(years) == len(texts) and _falls(years, 2):
        return True
    numbers = [_numbers(text) for text in texts]
    return all(numbers) and _falls(numbers, _FEWEST_VALUES)


def _numbers(text: str) -> tuple[float, ...]:
    if re.fullmatch(f"-?{_NUMBER}", text):
        return (float(text.replace(",", ".")),)
    return tuple(map(float, re.findall(r"\d+", text)))


def _falls(keys: Sequence[tuple[float, ...]], fewest: int) -> bool:
    return len(set(keys)) >= fewest and all(before >= after for before, after in itertools.pairwise(keys))
