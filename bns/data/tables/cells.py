"""Classify single cells, and convert them to text. A cell holds text, or a number if the format has numbers."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

from bns.data.tables.dates import looks_like_date
from bns.data.tables.numbers import decimal_marks, is_missing, stripped

_MOST_SHOWN = 8
_WITH_EXPONENT = re.compile(r"\d\.\d+[eE]\+[01]?\d")  # as NumPy saves a time stamp


def plain_name(cell: Any) -> str:
    """Return a title in the form in which titles are compared: in lower case, and without decoration."""
    text = unicodedata.normalize("NFKC", stripped(cell)).lstrip("#").strip("<>")
    return " ".join(text.replace("_", " ").casefold().split())


def as_text(cell: Any) -> str:
    """Return a cell as text. A whole number gets no decimals and no exponent, however long it is."""
    if isinstance(cell, str):
        text = stripped(cell)
        if "+" not in text or not _WITH_EXPONENT.fullmatch(text):
            return text
        cell = float(text)
    return str(int(cell)) if float(cell).is_integer() else f"{cell:.16g}"


@lru_cache(maxsize=1 << 14, typed=True)  # The search for the header asks about each cell many times.
def is_value(cell: Any) -> bool:
    return bool(decimal_marks(cell)) or looks_like_date(stripped(cell))


def is_word(cell: Any) -> bool:
    return not is_value(cell) and not is_missing(cell)


def width(cells: Sequence[Any]) -> int:
    """Return the number of cells up to the last one that is not blank."""
    return next((i for i in range(len(cells), 0, -1) if stripped(cells[i - 1])), 0)


def first_few(values: Iterable[object]) -> str:
    """List the first few values for a message, and count the others."""
    texts = [str(value)[:40] for value in values]
    more = f" and {len(texts) - _MOST_SHOWN:,} more" if len(texts) > _MOST_SHOWN else ""
    return ", ".join(texts[:_MOST_SHOWN]) + more
