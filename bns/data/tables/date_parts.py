"""Find and join dates whose year, month and day stand in columns of their own."""

import datetime
import itertools
import re
from collections.abc import Sequence

_TITLES = (  # English, German, French, Spanish, Italian, Portuguese, Dutch, Polish, Chinese and Japanese
    "year yr yyyy jahr année annee año anno ano jaar rok 年",
    "month mon mo mm monat mois mes mese mês maand miesiąc 月",
    "day dy dd tag jour día dia giorno dag dzień 日",
)
_AS_AMOUNT = re.compile(r"([12])[,.'\s](\d{3})|(\d+)[.,]0*")  # as in 2,021 or 10.0
_FEWEST_DATES = 10  # Fewer rows may look like sorted dates by chance.


def date_parts(titles: Sequence[str], cells: Sequence[Sequence[str]], taken: Sequence[int]) -> list[int]:
    """Return the columns of the year, the month and any day, by their titles or else by their values."""
    free = [i for i in range(len(titles)) if i not in taken and any(cells[i])]
    year, month, day = ([i for i in free if titles[i] in names.split()][:1] for names in _TITLES)
    if year and month and day:
        return year + month + day
    for first in free:
        if {first + 1, first + 2} <= set(free):
            orders = [[first + i for i in order] for order in ((0, 1, 2), (2, 1, 0), (2, 0, 1))]
            if len(found := [order for order in orders if _are_sorted_dates([cells[i] for i in order])]) == 1:
                return found[0]
    if year and month and _are_sorted_dates([cells[year[0]], cells[month[0]], ["1"] * len(cells[year[0]])]):
        return year + month
    return []


def joined(parts: Sequence[str]) -> str:
    """Return the cells of a date as one text, also if a program wrote its year, month and day as amounts."""
    return parts[0] if len(parts) == 1 else " ".join(map(_digits, parts)).strip()


def _digits(part: str) -> str:
    match = _AS_AMOUNT.fullmatch(part)
    return "".join(match.groups("")) if match else part


def _are_sorted_dates(columns: list[Sequence[str]]) -> bool:
    try:
        dates = [datetime.date(*map(int, map(_digits, row))) for row in zip(*columns, strict=True) if all(row)]
    except (ValueError, OverflowError):
        return False
    if len(set(dates)) < max(_FEWEST_DATES, len(dates)) or not all(1700 < date.year < 2100 for date in dates):
        return False
    return len({before < after for before, after in itertools.pairwise(dates)}) == 1
