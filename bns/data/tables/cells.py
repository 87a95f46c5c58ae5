"""What a single cell is. It holds text, or a number where the format has numbers."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from bns.data.tables.dates import looks_like_date
from bns.data.tables.numbers import bare, is_missing, readings

_WITH_EXPONENT = re.compile(r"\d\.\d+[eE]\+[01]?\d")  # as NumPy saves a time stamp


def plain_name(cell: Any) -> str:
    return " ".join(
        unicodedata.normalize("NFKC", bare(cell)).lstrip("#").strip("<>").replace("_", " ").casefold().split()
    )


def as_text(cell: Any) -> str:
    """A whole number has no decimals and no exponent, however long it is."""
    if isinstance(cell, str):
        text = bare(cell)
        if "+" not in text or not _WITH_EXPONENT.fullmatch(text):
            return text
        cell = float(text)
    return str(int(cell)) if float(cell).is_integer() else f"{cell:.16g}"


@lru_cache(maxsize=1 << 14, typed=True)  # The search for the header asks about each cell many times.
def is_value(cell: Any) -> bool:
    return bool(readings(cell)) or looks_like_date(bare(cell))


def is_word(cell: Any) -> bool:
    return not is_value(cell) and not is_missing(cell)


def width(cells: Sequence[Any]) -> int:
    return next((i for i in range(len(cells), 0, -1) if bare(cells[i - 1])), 0)
