"""A table, and its three forms."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bns.present import labels
from bns.study.record.files import write_text
from bns.study.record.provenance import Stamp

Row = Mapping[Any, Any]
_ROWS_A_PAGE = 40
_MARKS = ("", "† ", "‡ ")  # by `Departure`, and in front so that the digits stay aligned
_LATEX = {symbol: rf"$\{name}$" for name, symbol in labels.SYMBOLS.items() if not symbol.isascii()}
_LATEX |= {character: f"\\{character}" for character in "&%$#_{}"}
_LATEX |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "[": "{[}", "*": "{*}"}
_LATEX |= {"Δ": r"$\Delta$", "−": "$-$", "–": "--", "∞": r"$\infty$", "√": r"$\surd$", "±": r"$\pm$", "²": "$^2$"}
_LATEX |= {"†": r"$\dagger$", "‡": r"$\ddagger$"}
_LATEX |= {character: f"${character}$" for character in "<>|"}


@dataclass(frozen=True)
class Column:
    header: str
    cell: Callable[[Row], str]
    numeric: bool = True
    key: bool = False  # A key that repeats the row above is left out.


@dataclass(frozen=True, eq=False)
class Table:
    """`data` goes to CSV at full precision, and `columns` show it to a reader."""

    data: pd.DataFrame
    columns: Sequence[Column]

    def cells(self, most: int | None = None) -> list[list[str]]:
        rows = [[column.cell(row) for column in self.columns] for row in self.data[:most].to_dict("records")]
        shown = [list(row) for row in rows]
        for above, row, target in zip(rows, rows[1:], shown[1:], strict=False):
            for i, column in enumerate(self.columns):
                if not column.key or row[i] != above[i]:
                    break
                target[i] = ""
        return shown

    def save(self, stem: Path, stamp: Stamp, caption: str) -> None:
        write_csv(self.data.assign(**stamp), Path(f"{stem}.csv"))
        write_text(Path(f"{stem}.tex"), self._latex(stamp, caption))

    def _latex(self, stamp: Stamp, caption: str) -> str:
        if len(self.data) > _ROWS_A_PAGE:
            environment, needs, below_header = "longtable", "packages longtable and booktabs", r"\midrule\endhead"
        else:
            environment, needs, below_header = "tabular", "package booktabs", r"\midrule"
        header, *rows = (
            " & ".join(_escape(cell) for cell in row) + r" \\"
            for row in ([column.header for column in self.columns], *self.cells())
        )
        lines = [
            f"% bns: {json.dumps(stamp)}",
            f"% Needs the {needs}. A caption: {_escape(caption)}",
            rf"\begin{{{environment}}}{{{''.join('r' if column.numeric else 'l' for column in self.columns)}}}",
            *(r"\toprule", header, below_header, *rows, r"\bottomrule"),
            rf"\end{{{environment}}}",
        ]
        return "\n".join(lines) + "\n"


def write_csv(data: pd.DataFrame, file: Path) -> None:
    def inert(cell: Any) -> Any:
        """A spreadsheet would run text that starts like a formula."""
        return f"'{cell}" if isinstance(cell, str) and re.match(r"[=+\-@\t\r]", cell) else cell

    texts = {name: data[name].map(inert) for name in data if not pd.api.types.is_numeric_dtype(data[name])}
    write_text(file, data.assign(**texts).to_csv(index=False, lineterminator="\n"))


def text(name: str, header: str | None = None, *, key: bool = False) -> Column:
    return Column(name if header is None else header, lambda row: str(row[name]), numeric=False, key=key)


def value(name: str, header: str, show: Callable[[Any], str] = labels.significant) -> Column:
    return Column(header, lambda row: show(row[name]))


def measured(name: str, header: str, factor: float = 1) -> Column:
    return Column(header, lambda row: labels.with_error(factor * row[name], factor * row[f"{name}_mcse"]))


def judged(name: str, header: str, factor: float = 1) -> Column:
    """As `measured`, with the mark of its departure from the target."""
    plain = measured(name, header, factor)
    return Column(header, lambda row: _MARKS[row[f"{name}_departure"]] + plain.cell(row))


def swept(names: Sequence[str]) -> list[Column]:
    def column(name: str) -> Column:
        return Column(labels.symbol(name), lambda row: labels.setting(name, row[name]), key=True)

    return [column(name) for name in names]


PARAMETER = Column("", lambda row: labels.symbol(row["parameter"]), numeric=False)


def _escape(cell: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(cell.split()))
