"""The keys of a panel: the columns that tell its series apart, and the conditions that choose one."""

import re
from typing import Any

from bns.data.tables.cells import as_text, first_few, is_word
from bns.data.tables.dates import looks_like_time
from bns.data.tables.layout import Layout
from bns.errors import InputError
from bns.words import spell

KEY_NAME = re.compile(
    r"(.*\W)?(symbol|sym|ticker|tic|permno|permco|gvkey|cusip|isin|sedol|ric|secid|instrument|security)(\W.*)?"
    r"|id|stock|asset|firm|company|country|pair|series"
)
_MOST_KEYS = 6


class LabelledNumber(float):
    """A number that has a label, as in Stata."""

    label: str


class Condition:
    """One COL=VALUE of --where. It remembers the cells that it has seen, to name them if none fits."""

    def __init__(self, name: str, column: int, value: str) -> None:
        self.name, self.column, self.value = name, column, key_text(value)
        self._seen: dict[Any, bool] = {}

    def holds(self, cell: Any) -> bool:
        if (found := self._seen.get(cell)) is None:
            found = self._seen[cell] = self.value in (key_text(cell), as_text(cell))
        return found

    def relax(self, origin: str) -> bool:
        """If no cell fitted, switch to the value that differs just in case or leading zeros. Tell whether it did."""
        if any(self._seen.values()):
            return False
        values = [value for value in dict.fromkeys(map(key_text, self._seen)) if value]
        if not values:
            raise InputError(f"{origin}: the column {self.name!r} has no values for {spell('where')}")
        alike = [value for value in values if value.casefold().lstrip("0") == self.value.casefold().lstrip("0")]
        if len(alike) != 1:
            choice = f"Give {spell('where')} one of: {first_few(alike or values)}."
            raise InputError(f"{origin} has no row with {self.name}={self.value}. {choice}")
        self.value, self._seen = alike[0], {}
        return True


def key_text(cell: Any) -> str:
    """Return a key as text. 10107.0 becomes 10107, since many programs store every number as a float."""
    return cell.label if isinstance(cell, LabelledNumber) else re.sub(r"^(\d+)\.0*$", r"\1", as_text(cell))


def possible_keys(layout: Layout, dated: list[int]) -> list[int]:
    """Return the columns that may be keys: those named like one, then those of words, then of whole numbers."""
    free = [i for i, texts in enumerate(layout.texts) if texts and i not in (*layout.taken, *layout.dates, *dated)]
    dates = list(zip(*(layout.cells[i] for i in dated), strict=True))
    dates_repeat = len(set(dates)) < len(dates)
    named = [i for i in free if KEY_NAME.fullmatch(layout.titles[i])]
    words = [i for i in free if is_word(layout.texts[i][0]) and not looks_like_time(layout.texts[i][0])]
    whole = [i for i in free if all(key_text(text).isdecimal() for text in layout.texts[i])]
    whole = [i for i in whole if dates_repeat or 4 * len(set(layout.texts[i])) < len(layout.texts[i])]
    return list(dict.fromkeys(named + words + whole))[:_MOST_KEYS]
