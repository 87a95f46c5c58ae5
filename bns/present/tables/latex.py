"""A table as LaTeX, for one column or two. Every cell stays text."""

import json
import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from bns.study.record.provenance import Stamp

_ROWS_A_PAGE, _ROWS_A_HEADING = 40, 3
_POINTS_AN_INCH, _PADDING = 72.27, 4
_ORDINARY = set("0123456789()-–/†‡abcdefghjknopqrstuvxyz")
_SMALL_GREEK, _CAPITAL_GREEK = "αβγδεζηθικλμνξπρστυφχψω", "ΓΔΘΛΞΠΣΥΦΨΩ"
_MATH = {"−": "-", "∞": r"\infty", "√": r"\surd", "±": r"\pm", "²": "^2", "†": r"\dagger", "‡": r"\ddagger"}
_MATH |= {"≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "×": r"\times", "→": r"\to", "∈": r"\in"}
_MATH |= {"<": "<", ">": ">", "|": "|"} | {chr(ord("₀") + digit): f"_{digit}" for digit in range(10)}
for _letter in _SMALL_GREEK + _CAPITAL_GREEK:
    _name = unicodedata.name(_letter).split()[-1].replace("LAMDA", "LAMBDA")
    _MATH[_letter] = "\\" + (_name.lower() if _letter.islower() else _name.title())
_COMMANDS = {character: f"${formula}$" for character, formula in _MATH.items()}
_COMMANDS |= {character: f"\\{character}" for character in "&%$#_{}"}
_COMMANDS |= {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "[": "{[}", "*": "{*}"}
_COMMANDS |= {"`": r"\textasciigrave{}", '"': r"\texttt{\char34}", "–": "--"}
# A longtable refuses two columns. So there it gets pages of its own, or inside a float it is a plain box.
_LEAVE_TWO_COLUMNS = (
    r"\def\bnsresume{}\csname if@twocolumn\endcsname"
    r"\ifcsname @captype\endcsname\csname @twocolumnfalse\endcsname\else\onecolumn\def\bnsresume{\twocolumn}\fi\fi"
)


class Heading(NamedTuple):
    text: str
    numeric: bool
    key: bool


def latex_table(
    headings: Sequence[Heading], rows: Sequence[Sequence[str]], stamp: Stamp, caption: str, page_width: float | None
) -> str:
    """With a `page_width` in inches it is set small, and where that is not enough, in parts below each other."""
    parts = _parts(headings, rows, page_width) if page_width else [list(range(len(headings)))]
    is_long = len(parts) * len(rows) + _ROWS_A_HEADING * (len(parts) - 1) > _ROWS_A_PAGE
    lines: list[str] = []
    for part in parts:
        lines += [r"\par\medskip"] if lines else []
        lines += _environment([headings[i] for i in part], [[row[i] for i in part] for row in rows], is_long)
    if page_width:
        lines = [rf"\begingroup\footnotesize\setlength{{\tabcolsep}}{{{_PADDING}pt}}", *lines, r"\endgroup"]
    if is_long:
        lines = [_LEAVE_TWO_COLUMNS, *lines, r"\bnsresume"]
    needs = "packages longtable and booktabs" if is_long else "package booktabs"
    return "\n".join([f"% bns: {json.dumps(stamp)}", f"% Needs the {needs}. A caption: {_escape(caption)}", *lines, ""])


def _environment(headings: Sequence[Heading], rows: Sequence[Sequence[str]], is_long: bool) -> list[str]:
    name, header = "longtable" if is_long else "tabular", _row([heading.text for heading in headings])
    return [
        rf"\begin{{{name}}}{{{''.join('r' if heading.numeric else 'l' for heading in headings)}}}",
        *(r"\toprule", header, r"\midrule\endhead" if is_long else r"\midrule", *map(_row, rows), r"\bottomrule"),
        rf"\end{{{name}}}",
    ]


def _parts(headings: Sequence[Heading], rows: Sequence[Sequence[str]], page_width: float) -> list[list[int]]:
    """The columns of each. All repeat those that name a row, and a remark stays with the number before it."""
    columns = zip([heading.text for heading in headings], *rows, strict=True)
    widths = [2 * _PADDING + max(map(_points, column)) for column in columns]
    starts = [i for i, heading in enumerate(headings) if heading.numeric and not heading.key]
    names = list(range(starts[0] if starts else len(headings)))
    groups = [list(range(start, stop)) for start, stop in pairwise([*starts, len(headings)])]

    def filled(room: float) -> list[list[int]]:
        parts = [list(names)]
        for group in groups:
            if parts[-1] != names and sum(widths[i] for i in parts[-1] + group) > room:
                parts.append(list(names))
            parts[-1] += group
        return parts

    # The narrowest of those with the fewest parts, so that the last is not left with one column.
    return min((filled(share / 100 * _POINTS_AN_INCH * page_width) for share in range(50, 101, 5)), key=len)


def _points(cell: str) -> float:
    """Its width in Computer Modern of 8 points, or a little more. Times is narrower."""
    return sum(2.9 if each in " .,:;il" else 4.4 if each in _ORDINARY else 7.1 for each in cell)


def _row(cells: Sequence[str]) -> str:
    return " & ".join(map(_escape, cells)) + r" \\"


def _escape(cell: str) -> str:
    unjoined = re.split(r"(?<=-)(?=-)|(?<=')(?=')", " ".join(cell.split()))  # TeX would set these pairs as one sign.
    return "{}".join("".join(_COMMANDS.get(character, character) for character in part) for part in unjoined)
