"""A table as LaTeX, for one column or two. Every cell stays text."""

import json
import re
import unicodedata
from collections.abc import Sequence

from bns.study.record.provenance import Stamp

_ROWS_A_PAGE = 40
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


def latex_table(
    header: Sequence[str], numeric: Sequence[bool], rows: Sequence[Sequence[str]], stamp: Stamp, caption: str
) -> str:
    is_long = len(rows) > _ROWS_A_PAGE
    environment = "longtable" if is_long else "tabular"
    lines = [
        rf"\begin{{{environment}}}{{{''.join('r' if each else 'l' for each in numeric)}}}",
        *(r"\toprule", _row(header), r"\midrule\endhead" if is_long else r"\midrule", *map(_row, rows), r"\bottomrule"),
        rf"\end{{{environment}}}",
    ]
    if is_long:
        lines = [_LEAVE_TWO_COLUMNS, *lines, r"\bnsresume"]
    needs = "packages longtable and booktabs" if is_long else "package booktabs"
    return "\n".join([f"% bns: {json.dumps(stamp)}", f"% Needs the {needs}. A caption: {_escape(caption)}", *lines, ""])


def _row(cells: Sequence[str]) -> str:
    return " & ".join(map(_escape, cells)) + r" \\"


def _escape(cell: str) -> str:
    unjoined = re.split(r"(?<=-)(?=-)|(?<=')(?=')", " ".join(cell.split()))  # TeX would set these pairs as one sign.
    return "{}".join("".join(_COMMANDS.get(character, character) for character in part) for part in unjoined)
