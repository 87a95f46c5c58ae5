"""The keys of a panel: the columns that tell its series apart, and the conditions that choose one."""

import re
from collections.abc import Iterable
from typing import Any

from bns.data.tables.cells import as_text, is_word
from bns.data.tables.dates import looks_like_time
from bns.data.tables.layout import Layout
from bns.errors import InputError

KEY_NAME = re.compile(
    r"(.*\W)?(symbol|sym|ticker|tic|permno|permco|gvkey|cusip|isin|sedol|ric|secid|instrument|security)(\W.*)?"
    r"|id|stock|asset|firm|company|country|pair|series"
)
_MOST_KEYS = 6
_MOST_SHOWN = 8


class Coded(float):
    """A number that has a label, as in Stata."""

    label: str


class Condition:
    """COL=VALUE. It keeps the cells that it has seen, to name them if none fits."""

    def __init__(self, name: str, column: int, value: str) -> None:
        self.name, self.column, self.value = name, column, key_text(value)
        self._seen: dict[Any, bool] = {}

    def holds(self, cell: Any) -> bool:
        if (found := self._seen.get(cell)) is None:
            found = self._seen[cell] = self.value in (key_text(cell), as_text(cell))
        return found

    def relax(self, origin: str) -> bool:
        """If no cell fitted, take the value that differs just in case or leading zeros. Return whether it did so."""
        if any(self._seen.values()):
            return False
        values = [value for value in dict.fromkeys(map(key_text, self._seen)) if value]
        if not values:
            raise InputError(f"{origin}: the column {self.name!r} has no values for --where")
        alike = [value for value in values if value.casefold().lstrip("0") == self.value.casefold().lstrip("0")]
        if len(alike) != 1:
            raise InputError(
                f"{origin} has no row with {self.name}={self.value}. Give --where one of: {listed(alike or values)}."
            )
        self.value, self._seen = alike[0], {}
        return True


def key_text(cell: Any) -> str:
    """10107.0 is 10107, since many programs store every number as a float."""
    return cell.label if isinstance(cell, Coded) else re.sub(r"^(\d+)\.0*$", r"\1", as_text(cell))


def listed(values: Iterable[object]) -> str:
    texts = [str(value)[:40] for value in values]
    more = f" and {len(texts) - _MOST_SHOWN:,} more" if len(texts) > _MOST_SHOWN else ""
    return ", ".join(texts[:_MOST_SHOWN]) + more


def possible_keys(layout: Layout, dated: list[int]) -> list[int]:
    """Columns that are named like a key, then those of words, then those of whole numbers that could be one."""
    free = [i for i, texts in enumerate(layout.texts) if texts and i not in (*layout.taken, *layout.dates, *dated)]
    dates = list(zip(*(layout.cells[i] for i in dated), strict=True))
    dates_repeat = len(set(dates)) < len(dates)
    named = [i for i in free if KEY_NAME.fullmatch(layout.titles[i])]
    words = [i for i in free if is_word(layout.texts[i][0]) and not looks_like_time(layout.texts[i][0])]
    whole = [i for i in free if all(key_text(text).isdecimal() for text in layout.texts[i])]
    whole = [i for i in whole if dates_repeat or 4 * len(set(layout.texts[i])) < len(layout.texts[i])]
    return list(dict.fromkeys(named + words + whole))[:_MOST_KEYS]
