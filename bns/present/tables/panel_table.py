"""A table of estimates in panels, with two or three lines for each fit, and its LaTeX."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bns.present.tables.latex import LEAVE_TWO_COLUMNS, POINTS_PER_INCH, escape, width_in_points
from bns.provenance.stamp import Stamp

# All lengths are points in 8-point Computer Modern. LaTeX gets widths in em, so that they follow the article's font.
_EM, _BRACKET, _LEAST_PADDING = 8.5, 3.3, 2
_LEAST_WIDTH = 340  # It leaves room for the panels' headings.
_BOLD = 1.15  # Bold text is this much wider.
_LINES_PER_PAGE, _LINES_PER_FIT, _LINES_PER_GAP = 58, 2.25, 0.6


class Cell(NamedTuple):
    """A value with a second line below it, such as an estimate with its standard error."""

    above: str = ""
    below: str = ""
    is_bold: bool = False


class FitRow(NamedTuple):
    name: str
    label: Cell
    cells: dict[str, Cell]  # by the column's header. A fit need not have every column, or any.
    remark: str = ""  # a third line, for what only few fits have


class Panel(NamedTuple):
    title: str
    heading: str
    rows: Sequence[FitRow]


@dataclass(frozen=True)
class PanelTable:
    headers: Sequence[str]
    within_panels: Sequence[str]  # These columns need their panel's heading, so they stay in the first part.
    panels: Sequence[Panel]
    caption: str
    notes: str
    without_cells: str  # It stands in the row of a fit that has no cell.

    def latex(self, stamp: Stamp, page_width: float) -> str:
        """Return the LaTeX for a `page_width` in inches. Columns that do not fit follow in further parts."""
        room = POINTS_PER_INCH * page_width
        parts = first, *others = self._parts(room)
        points = min(room, max(_LEAST_WIDTH, 1.1 * max(map(self._width, parts))))
        width, is_long = f"{points / _EM - 0.005:.2f}em", self._count_lines(others, points) > _LINES_PER_PAGE
        lines = [rf"\par\begingroup\footnotesize\setlength{{\tabcolsep}}{{{_LEAST_PADDING}pt}}\centering"]
        lines += _environment(first, self._panels(first, width), width, is_long)
        for part in others:
            body = [line for row in self._rows_with(part) for line in self._lines(row._replace(remark=""), part, width)]
            lines += _environment(part, body, width, is_long)
        lines += [rf"\parbox{{{width}}}{{{escape(self.notes)}}}\par", r"\endgroup\medskip"]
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
        """Estimate the least width of the labels and these columns."""
        columns = [[row.label for row in self._rows]]
        columns += [[Cell(name), *(row.cells.get(name, Cell()) for row in self._rows)] for name in headers]
        return sum(max(map(_cell_width, column)) for column in columns) + 2 * _LEAST_PADDING * len(headers)

    def _parts(self, room: float) -> list[list[str]]:
        parts = [list(self.within_panels)]
        for name in (name for name in self.headers if name not in self.within_panels):
            if parts[-1] and self._width([*parts[-1], name]) > room:
                parts.append([])
            parts[-1].append(name)
        return [sorted(part, key=self.headers.index) for part in parts]

    def _count_lines(self, later_parts: Sequence[Sequence[str]], width: float) -> float:
        """Estimate the height of the whole table, in lines."""
        headings = [self.notes, *(f"{panel.title}. {panel.heading}" for panel in self.panels)]
        paragraphs = [*headings, *(row.remark for row in self._rows if row.remark)]
        fits = len(self._rows) + sum(1 + len(self._rows_with(part)) for part in later_parts)
        text = sum(1 + width_in_points(each) // width for each in paragraphs)
        return _LINES_PER_FIT * fits + _LINES_PER_GAP * len(headings) + text

    def _panels(self, headers: Sequence[str], width: str) -> list[str]:
        lines: list[str] = []
        for panel in self.panels:
            heading = rf"\textbf{{{escape(panel.title)}.}} {escape(panel.heading)}\strut\vspace{{2pt}}"
            lines += [r"\addlinespace"] if lines else []
            lines.append(_across(heading, width) + r" \\*")
            lines += [line for row in panel.rows for line in self._lines(row, headers, width)]
        return lines

    def _lines(self, row: FitRow, headers: Sequence[str], width: str) -> list[str]:
        """Return the lines of one fit, which no page break may separate."""
        cells = [row.label, *(row.cells.get(name, Cell()) for name in headers)]
        above = [
            rf"{{\bfseries\boldmath {escape(each.above)}}}" if each.is_bold else escape(each.above) for each in cells
        ]
        if not row.cells:
            above[1:] = [rf"\multicolumn{{{len(headers)}}}{{c}}{{{escape(self.without_cells)}}}"]
        lines = [" & ".join(above), " & ".join(escape(each.below) for each in cells)]
        lines += [_across(rf"\quad {escape(row.remark)}\strut", width)] if row.remark else []
        return [*(line + r" \\*" for line in lines[:-1]), lines[-1] + r" \\\addlinespace[2pt]"]


def _cell_width(cell: Cell) -> float:
    bare = cell.below.strip("()[]")
    below = width_in_points(bare) + _BRACKET * (len(cell.below) - len(bare))
    return max(width_in_points(cell.above) * (_BOLD if cell.is_bold else 1), below)


def _across(latex: str, width: str) -> str:
    """Return a paragraph across the table. It takes no room in a column, or the last one would get all spare width."""
    return rf"\makebox[0pt][l]{{\parbox[t]{{{width}}}{{\raggedright {latex}}}}}"


def _environment(headers: Sequence[str], body: Sequence[str], width: str, is_long: bool) -> list[str]:
    columns = rf"@{{\extracolsep{{\fill}}}}l{'c' * len(headers)}@{{}}"
    head = [r"\toprule", " & ".join(["", *map(escape, headers)]) + r" \\", r"\midrule"]
    if not is_long:
        return [rf"\begin{{tabular*}}{{{width}}}{{{columns}}}", *head, *body, r"\bottomrule\end{tabular*}\par\medskip"]
    return [
        rf"\setlength{{\LTleft}}{{\dimexpr(\linewidth-{width})/2\relax}}\setlength{{\LTright}}{{\LTleft}}",
        rf"\setlength{{\LTpost}}{{\medskipamount}}\begin{{longtable}}{{{columns}}}",
        *(*head, r"\endhead", r"\bottomrule\endfoot", *body),
        r"\end{longtable}",
    ]
