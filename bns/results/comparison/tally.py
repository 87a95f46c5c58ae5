"""Count the values of a file in which two runs differ, and keep the largest differences."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bns.results.rounding import Margin

_MOST_KEPT = 20
STANDARD_ERRORS, MONTE_CARLO_ERRORS = "standard errors", "Monte Carlo errors"
Place = dict[str, Any]  # the labels of a value, by dimension
EXACT = Margin(0)


class Difference(NamedTuple):
    variable: str
    place: Place
    first: Any
    second: Any
    errors: float = math.nan  # its size in standard or Monte Carlo errors, if the value has such an error
    relative: float = math.inf  # its size over that of the larger value. It is infinite unless both are finite numbers.

    @property
    def rank(self) -> tuple[bool, float]:
        """A key by which a missing value comes first, then those with an error by their size, and then the others."""
        if math.isnan(self.errors):
            return math.isinf(self.relative), self.relative
        return True, self.errors


class OneSided(NamedTuple):
    """Something that only one of the two runs has."""

    side: int  # 0 or 1
    kind: str  # such as "estimator" or "column"
    names: tuple[str, ...]
    is_layout: bool = False  # whether another release of bns may explain it


@dataclass
class Tally:
    """The outcome of comparing one file of two runs."""

    file: str
    unit: str = STANDARD_ERRORS
    values: int = 0  # the number compared
    unequal: int = 0
    differing: int = 0  # those of the unequal ones that rounding does not explain
    moved: float = 0  # the least tolerance that would explain the others
    largest: list[Difference] = field(default_factory=list)
    variables: dict[str, None] = field(default_factory=dict)  # those that differ, in order
    estimators: dict[str, None] = field(default_factory=dict)  # likewise
    one_sided: list[OneSided] = field(default_factory=list)

    def add(
        self,
        variable: str,
        first: np.ndarray,
        second: np.ndarray,
        place: Callable[[tuple[int, ...]], Place],
        margin: Callable[[], Margin] = lambda: EXACT,
        tolerance: float = 0,
    ) -> None:
        """Compare two arrays of one shape. `place` labels a position, and `margin` is called only if they differ."""
        self.values += first.size
        unequal = (first != second) & ((first == first) | (second == second))  # NaN and NaT do not equal themselves.
        if not unequal.any():
            return
        self.unequal += int(unequal.sum())
        errors, relative = np.full(first.shape, np.nan), np.full(first.shape, np.inf)
        if first.dtype.kind in "fiu" and second.dtype.kind in "fiu":
            found = margin()
            with np.errstate(all="ignore"):
                gaps = np.abs(first.astype(float) - second)
                is_rounding = unequal & (gaps <= found.allowed(tolerance))
                moves = np.nan_to_num((gaps - found.slack) / found.scale, posinf=0)
                relative = np.where(np.isfinite(gaps), gaps / np.fmax(np.abs(first), np.abs(second)), np.inf)
                has_error = np.isfinite(gaps) & np.isfinite(found.error) & (np.asarray(found.error) > found.slack)
                errors = np.where(has_error, gaps / found.error, np.nan)
            self.moved = max(self.moved, float(np.max(moves, where=is_rounding, initial=0)))
            unequal = unequal & ~is_rounding
        positions = np.flatnonzero(unequal)
        self.differing += len(positions)
        sizes = np.where(np.isnan(errors), relative, 2 + errors).ravel()[positions]  # No finite `relative` exceeds 2.
        for position in positions[np.argsort(-sizes, kind="stable")[:_MOST_KEPT]]:
            at = tuple(map(int, np.unravel_index(position, first.shape)))
            difference = Difference(variable, {}, first[at], second[at], float(errors[at]), float(relative[at]))
            if not self._keep(difference):
                break
            difference.place.update(place(at))

    def add_texts(self, variable: str, first: Any, second: Any, place: Place) -> None:
        """Compare two single values that must be equal."""
        self.values += 1
        if first != second:
            self.unequal, self.differing = self.unequal + 1, self.differing + 1
            self._keep(Difference(variable, place, first, second))

    def shared(self, kind: str, first: Sequence[Any], second: Sequence[Any], *, is_layout: bool = False) -> list[Any]:
        """Return the names that both runs have, in the first one's order, and note the others."""
        both = set(first) & set(second)
        for side, names in enumerate((first, second)):
            if own := tuple(label(name) for name in names if name not in both):
                self.one_sided.append(OneSided(side, kind, own, is_layout))
        return [name for name in first if name in both]

    def put_down_to_rounding(self) -> None:
        self.differing, self.largest, self.variables, self.estimators = 0, [], {}, {}

    def _keep(self, difference: Difference) -> bool:
        """Note a difference, and return whether it is among the largest so far."""
        self.variables[difference.variable] = None
        if len(self.largest) == _MOST_KEPT and difference.rank <= self.largest[-1].rank:
            return False
        self.largest = sorted([*self.largest, difference], key=lambda each: each.rank, reverse=True)[:_MOST_KEPT]
        return True


def label(value: Any) -> str:
    """Return a label of a dimension as a user would type it."""
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="auto"))
    return f"{value:.10g}" if isinstance(value, float) else str(value)
