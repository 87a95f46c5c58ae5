"""Write a table as LaTeX for a document of one or two columns. All cells are escaped."""

import json
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from bns.present.labels import GREEK_NAMES
from bns.provenance.stamp import Stamp

_ROWS_PER_PAGE, _ROWS_PER_HEADING = 40, 3
POINTS_PER_INCH, _PADDING = 72.27, 4
_MEDIUM_WIDTH = set("0123456789()-–/†‡•∗abcdefghjknopqrstuvxyz")
_MATH = {"−": "-", "∞": r"\infty", "√": r"\surd", "±": r"\pm", "²": "^2", "†": r"\dagger", "‡": r"\ddagger"}
_MATH |= {"≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "×": r"\times", "→": r"\to", "∈": r"\in"}
_MATH |= {"•": r"\bullet", "∗": r"\ast", "<": "<", ">": ">", "|": "|"} | {
    chr(ord("₀") + digit): f"_{digit}" for digit in range(10)
}
_MATH |= {letter: f"\\{name}" for letter, name in GREEK_NAMES.items()}
_MATH |= {letter: f"\\{GREEK_NAMES[letter.lower()].title()}" for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"}
_COMMANDS = {character: f"${formula}$" for character, formula in _MATH.items()}
_COMMANDS |= {character: f"\\{character}" for character in "&%$#_{}"}
_COMMANDS |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "[": "{[}", "*": "{*}"}
_COMMANDS |= {"`": r"\textasciigrave{}", '"': r"\texttt{\char34}", "–": "--"}
# A longtable cannot be set in two columns. There it gets pages of its own, or becomes a plain box inside a float.
LEAVE_TWO_COLUMNS = (
    r"\def\bnsresume{}\csname if@twocolumn\endcsname"
    r"\ifcsname @captype\endcsname\csname @twocolumnfalse\endcsname\else\onecolumn\def\bnsresume{\twocolumn}\fi\fi"
)


class Bold(str):
    """The text of a cell that is set in bold, in HTML too."""

    is_bold = True


class Heading(NamedTuple):
    text: str
    numeric: bool
    key: bool
    follows: bool = False


def latex_table(
    headings: Sequence[Heading], rows: Sequence[Sequence[str]], stamp: Stamp, caption: str, page_width: float | None
) -> str:
    """Return a table's LaTeX. To fit a `page_width` in inches, it is set small and, if need be, split into parts."""
    parts = _parts(headings, rows, page_width) if page_width else [list(range(len(headings)))]
    is_long = len(parts) * len(rows) + _ROWS_PER_HEADING * (len(parts) - 1) > _ROWS_PER_PAGE
    lines: list[str] = []
    for part in parts:
        lines += [r"\par\medskip"] if lines else []
        lines += _environment([headings[i] for i in part], [[row[i] for i in part] for row in rows], is_long)
    if page_width:
        lines = [rf"\begingroup\footnotesize\setlength{{\tabcolsep}}{{{_PADDING}pt}}", *lines, r"\endgroup"]
    if is_long:
        lines = [LEAVE_TWO_COLUMNS, *lines, r"\bnsresume"]
    needs = "packages longtable and booktabs" if is_long else "package booktabs"
    return "\n".join([f"% bns: {json.dumps(stamp)}", f"% Needs the {needs}. A caption: {escape(caption)}", *lines, ""])


def _environment(headings: Sequence[Heading], rows: Sequence[Sequence[str]], is_long: bool) -> list[str]:
    name, header = "longtable" if is_long else "tabular", _row([heading.text for heading in headings])
    return [
        rf"\begin{{{name}}}{{{''.join('r' if heading.numeric else 'l' for heading in headings)}}}",
        *(r"\toprule", header, r"\midrule\endhead" if is_long else r"\midrule", *map(_row, rows), r"\bottomrule"),
        rf"\end{{{name}}}",
    ]


def _parts(headings: Sequence[Heading], rows: Sequence[Sequence[str]], page_width: float) -> list[list[int]]:
    """Split the columns into parts that fit the page. Each repeats the key columns, and text stays by its number."""
    columns = zip([heading.text for heading in headings], *rows, strict=True)
    widths = [2 * _PADDING + max(map(width_in_points, column)) for column in columns]
    starts = [i for i, heading in enumerate(headings) if heading.numeric and not (heading.key or heading.follows)]
    names = list(range(starts[0] if starts else len(headings)))
    groups = [list(range(start, stop)) for start, stop in pairwise([*starts, len(headings)])]

    def filled(room: float) -> list[list[int]]:
        parts = [list(names)]
        for group in groups:
            if parts[-1] != names and sum(widths[i] for i in parts[-1] + group) > room:
                parts.append(list(names))
            parts[-1] += group
        return parts

    # Of the divisions with the fewest parts, the narrowest is taken, so that no part is left with a single column.
    return min((filled(share / 100 * POINTS_PER_INCH * page_width) for share in range(50, 101, 5)), key=len)


def width_in_points(cell: str) -> float:
    """Estimate a cell's width in 8-point Computer Modern, erring on the wide side. Times is narrower."""
    return sum(2.9 if each in " .,:;il" else 4.4 if each in _MEDIUM_WIDTH else 7.1 for each in cell)


def _row(cells: Sequence[str]) -> str:
    texts = (rf"\textbf{{{escape(cell)}}}" if isinstance(cell, Bold) else escape(cell) for cell in cells)
    return " & ".join(texts) + r" \\"


def escape(cell: str) -> str:
    unjoined = re.split(r"(?<=-)(?=-)|(?<=')(?=')", " ".join(cell.split()))  # TeX would set these pairs as one sign.
    return "{}".join("".join(_COMMANDS.get(character, character) for character in part) for part in unjoined)
