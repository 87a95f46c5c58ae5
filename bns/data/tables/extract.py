"""What a file gives: some columns of numbers that share their dates."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd

from bns.data.request import Request
from bns.data.tables.dates import Stamps
from bns.data.tables.numbers import Numbers


@dataclass(eq=False)
class Extract:
    """Some columns of one file, in its own order."""

    origin: str
    columns: dict[str, Numbers]
    stamps: Stamps | None
    lines: np.ndarray
    unit: str = "line"
    other_rows: int = 0  # of notes, totals or repeated headers, within or below the data
    other_series: int = 0  # rows that --where leaves out
    labels: dict[str, pd.Categorical] = field(default_factory=dict)  # columns that may tell a panel's series apart
    described: dict[str, str] = field(default_factory=dict)  # a column in words, where its name does not say it all
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # whole sentences on what bns did with the file

    def where(self, row: int) -> str:
        return f"{self.origin}, {self.unit} {self.lines[row]}"

    def origin_of(self, name: str) -> str:
        return f"{self.origin}, {self.described.get(name, f'column {name!r}')}"


class Source(Protocol):
    origin: str

    @property
    def titles(self) -> list[str]: ...

    def has(self, name: str) -> bool: ...

    def extract(self, names: Sequence[str], request: Request) -> list[Extract]:
        """One extract, or one for each name if each has dates of its own."""
