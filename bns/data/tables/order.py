"""The order of rows that have no dates, or none that bns can read."""

import itertools
import re
from collections.abc import Sequence

from bns.data.request import Request

AS_WRITTEN, REVERSED = "none", "reversed"  # values of --date
EITHER_ORDER = f"--date {REVERSED} if the newest row is first, or --date {AS_WRITTEN} if the oldest is"
_YEAR = re.compile(r"(?<![\d.,])(1[789]|20)\d\d(?!\d|[.,]\d{3})")
_FEWEST_ROWS = 10  # Fewer cells may be in order by chance.
_FEWEST_VALUES = 5  # A dummy or an interest rate may fall once or twice and never rise.


def named_order(request: Request) -> str | None:
    """Return the order that --date gives to the rows, if it names one in place of a column."""
    chosen = (request.date or "").strip().lower()
    return chosen if chosen in (AS_WRITTEN, REVERSED) else None


def needs_dates(request: Request) -> bool:
    """Tell whether rows are joined or selected by date, so that their order alone would not do."""
    return len(request.files) > 1 or bool(request.start or request.end)


def counts_down(texts: Sequence[str]) -> bool:
    """Tell whether a column falls and never rises, by its numbers or by the years in its text."""
    if len(texts) <= _FEWEST_ROWS:
        return False
    years = [(float(found[0]),) for text in texts if (found := _YEAR.search(text))]
    if len(years) == len(texts) and _falls(years, 2):
        return True
    numbers = [_numbers(text) for text in texts]
    return all(numbers) and _falls(numbers, _FEWEST_VALUES)


def _numbers(text: str) -> tuple[float, ...]:
    if re.fullmatch(r"-?\d+([.,]\d*)?", text):
        return (float(text.replace(",", ".")),)
    return tuple(map(float, re.findall(r"\d+", text)))


def _falls(keys: Sequence[tuple[float, ...]], fewest: int) -> bool:
    return len(set(keys)) >= fewest and all(before >= after for before, after in itertools.pairwise(keys))
