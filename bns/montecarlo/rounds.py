"""The rounds in which a scenario with `precision` runs, and the rule that says how far the next one goes.

A round's total depends only on the estimates before it. So the last total does not depend on batches, cores or resumes.
"""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from bns.files import read_sealed, write_sealed

FIRST_TOTAL = 100
SHARES = ("coverage", "coverage_of_all", "failure_rate", "rejection_rate", "j_rejection_rate")
_LEAST_GROWTH, _MOST_GROWTH = 1.1, 10
_MARGIN = 1.05  # Without it, half of the rounds that aim at the target would just miss it.


@dataclass(frozen=True)
class LargestError:
    """Of one performance measure's Monte Carlo errors, the one that is largest beside its target."""

    measure: str
    error: float | None  # It is None if the replications so far cannot tell it.
    target: float
    sweep: dict[str, Any]  # the point at which it occurs
    estimator: str
    subject: str  # a parameter or a test, or nothing for a measure of the whole estimator

    @property
    def excess(self) -> float:
        """The error over its target."""
        return math.inf if self.error is None else self.error / self.target


@dataclass(frozen=True)
class Round:
    total: int  # the replications of each point, with those of earlier rounds
    errors: list[LargestError]
    next_total: int  # It is 0 after the last round.
    opened: dict[str, str] = field(default_factory=dict)  # the checksums of the files that a user's measure has read

    @classmethod
    def judged(cls, total: int, errors: list[LargestError], most: int) -> Self:
        """Return the round with these errors. It is the last if they meet their targets, or if `most` have run."""
        excess = max(each.excess for each in errors)
        return cls(total, errors, 0 if excess <= 1 or total >= most else min(next_total(total, excess), most))

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        errors = [LargestError(**each) for each in fields["errors"]]
        return cls(fields["total"], errors, fields["next_total"], fields["opened"])

    @property
    def worst(self) -> LargestError:
        return max(self.errors, key=lambda each: each.excess)

    @property
    def is_met(self) -> bool:
        return self.worst.excess <= 1

    def save(self, file: Path) -> None:
        write_sealed(file, asdict(self))


def next_total(total: int, excess: float) -> int:
    """Return the total at which an error of `excess` times its target should meet it, rounded up to two digits.

    A Monte Carlo error falls as the root of the total. But it is itself an estimate, and the largest of many is too
    large. So a round that would more than double the total goes only half as far.
    """
    growth = _MARGIN * min(excess, _MOST_GROWTH) ** 2
    growth = min(max(min(growth, 2), growth / 2, _LEAST_GROWTH), _MOST_GROWTH)
    unit = 10 ** (len(str(wanted := round(growth * total))) - 2)
    return math.ceil(wanted / unit) * unit


def round_file(folder: Path, total: int) -> Path:
    return folder / f"{total}.json"


def finished_rounds(folder: Path, most: int) -> list[Round]:
    """Return the rounds that are recorded in a folder, in order, up to the first that is missing."""
    rounds: list[Round] = []
    while (total := pending_total(rounds, most)) and (fields := read_sealed(round_file(folder, total))):
        rounds.append(Round.from_dict(fields))
    return rounds


def pending_total(rounds: Sequence[Round], most: int) -> int:
    """Return the total of the round that comes after these, or 0 if none does."""
    return rounds[-1].next_total if rounds else min(FIRST_TOTAL, most)


def remove_damaged_rounds(parent: Path) -> None:
    """Remove the damaged or edited records in the subfolders of `parent`, so that their rounds are judged again."""
    for file in parent.glob("*/*.json"):
        if read_sealed(file) is None:
            file.unlink()
