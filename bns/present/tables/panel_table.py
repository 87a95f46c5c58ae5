"""A table of estimates in panels, with two lines for each fit, and its LaTeX."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bns.present.tables.latex import LEAVE_TWO_COLUMNS, PADDING, POINTS_PER_INCH, escape, width_in_points
from bns.provenance.stamp import Stamp

_POINTS_PER_EM = 8.5  # in 8-point Computer Modern. Widths are written in em, so that they follow the article's font.
_LEAST_WIDTH = 330  # points, which leaves the panels' headings room
_LINES_PER_PAGE = 58
_LINES_PER_FIT, _LINES_PER_RULE = 2.25, 0.6


class Cell(NamedTuple):
    """A value with a second line below it, such as an estimate with its standard error."""

    above: str = ""
    below: str = ""
    is_bold: bool = False


class FitRow(NamedTuple):
    name: str
    label: Cell
    cells: dict[str, Cell]  # by the column's header. A fit need not have every column.
    remark: str = ""  # It stands in place of the cells.


class Panel(NamedTuple):
    title: str
    heading: str
    rows: Sequence[FitRow]


@dataclass(frozen=True)
class PanelTable:
    headers: Sequence[str]
    within_panels: Sequence[
        str
    ]  # These columns make sense only below a panel's heading, so they stay in the first part.
    panels: Sequence[Panel]
    caption: str
    notes: str

    def latex(self, stamp: Stamp, page_width: float) -> str:
        """Return the LaTeX for a `page_width` in inches. Columns that do not fit follow in further parts."""
        room = POINTS_PER_INCH * page_width
        first, *others = self._parts(room)
        width = max(min(_LEAST_WIDTH, room), *map(self._width, [first, *others]))
        in_em = f"{width / _POINTS_PER_EM:.1f}em"
        bodies = [self._panels(first, in_em), *(_lines(self._rows_with(part), part) for part in others)]
        is_long = self._count_lines(others, width) > _LINES_PER_PAGE
        lines = [rf"\begingroup\footnotesize\setlength{{\tabcolsep}}{{{PADDING}pt}}"]
        for part, body in zip([first, *others], bodies, strict=True):
            lines += [*_environment(part, body, in_em, is_long), r"\par\smallskip"]
        lines += [rf"{{\centering\parbox{{{in_em}}}{{{escape(self.notes)}}}\par}}", r"\endgroup"]
        if is_long:
            lines = [LEAVE_TWO_COLUMNS, *lines, r"\bnsresume"]
        needs = "packages longtable and booktabs" if is_long else "package booktabs"
        comments = [f"% bns: {json.dumps(stamp)}", f"% Needs the {needs}. A caption: {escape(self.caption)}"]
        return "\n".join([*comments, *lines, ""])

    @property
    def _rows(self) -> list[FitRow]:
        return [row for panel in self.panels for row in panel.rows]

    def _rows_with(self, headers: Sequence[str]) -> list[FitRow]:
        return [row for row in self._rows if row.cells.keys() & headers]

    def _width(self, headers: Sequence[str]) -> float:
        """Estimate the width of the labels and these columns, in points."""
        columns = [[row.label for row in self._rows]]
        columns += [[Cell(name), *(row.cells.get(name, Cell()) for row in self._rows)] for name in headers]
        return sum(2 * PADDING + max(map(_cell_width, column)) for column in columns) - 2 * PADDING

    def _parts(self, room: float) -> list[list[str]]:
        parts = [list(self.within_panels)]
        for name in (name for name in self.headers if name not in self.within_panels):
            if parts[-1] and self._width([*parts[-1], name]) > room:
                parts.append([])
            parts[-1].append(name)
        return [sorted(part, key=self.headers.index) for part in parts]

    def _panels(self, headers: Sequence[str], width: str) -> list[str]:
        lines: list[str] = []
        for panel in self.panels:
            heading = rf"\raggedright\textit{{{escape(panel.title)}.}} {escape(panel.heading)}"
            lines += [r"\midrule"] if lines else []
            lines.append(rf"\multicolumn{{{1 + len(headers)}}}{{@{{}}p{{{width}}}@{{}}}}{{{heading}}} \\*[3pt]")
            lines += _lines(panel.rows, headers)
        return lines

    def _count_lines(self, later_parts: Sequence[Sequence[str]], width: float) -> float:
        """Estimate the height of the whole table, in lines."""
        paragraphs = [self.notes, *(f"{panel.title}. {panel.heading}" for panel in self.panels)]
        fits = len(self._rows) + sum(1 + len(self._rows_with(part)) for part in later_parts)
        return _LINES_PER_FIT * fits + sum(_LINES_PER_RULE + 1 + width_in_points(text) // width for text in paragraphs)


def _cell_width(cell: Cell) -> float:
    return max(width_in_points(cell.above) * (1.15 if cell.is_bold else 1), width_in_points(cell.below))


def _environment(headers: Sequence[str], body: Sequence[str], width: str, is_long: bool) -> list[str]:
    columns = rf"@{{\extracolsep{{\fill}}}}l{'c' * len(headers)}@{{}}"
    head = [r"\toprule", " & ".join(["", *map(escape, headers)]) + r" \\", r"\midrule"]
    if not is_long:
        return [
            rf"\noindent\begin{{tabular*}}{{{width}}}{{{columns}}}",
            *head,
            *body,
            r"\bottomrule",
            r"\end{tabular*}",
        ]
    margins = rf"\setlength{{\LTleft}}{{\dimexpr(\linewidth-{width})/2\relax}}\setlength{{\LTright}}{{\LTleft}}"
    head += [r"\endhead", r"\bottomrule", r"\endfoot"]
    return [
        margins,
        r"\setlength{\LTpost}{0pt}",
        rf"\begin{{longtable}}{{{columns}}}",
        *head,
        *body,
        r"\end{longtable}",
    ]


def _lines(rows: Sequence[FitRow], headers: Sequence[str]) -> list[str]:
    """Return the two lines of each fit, which no page break may separate."""
    lines: list[str] = []
    for row in rows:
        cells = [row.label, *(row.cells.get(name, Cell()) for name in headers)]
        above = [
            rf"{{\bfseries\boldmath {escape(each.above)}}}" if each.is_bold else escape(each.above) for each in cells
        ]
        if row.remark:
            above[1:] = [rf"\multicolumn{{{len(headers)}}}{{l}}{{{escape(row.remark)}}}"]
        lines += [" & ".join(above) + r" \\*", " & ".join(escape(each.below) for each in cells) + r" \\[2pt]"]
    return lines
