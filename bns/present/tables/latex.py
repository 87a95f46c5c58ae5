"""Write a table as LaTeX for a document of one or two columns. All cells are escaped."""

import json
import re
from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

from bns.formatting import SUPERSCRIPTS
from bns.present.labels import GREEK_NAMES
from bns.provenance.stamp import Stamp

_ROWS_PER_PAGE, _ROWS_PER_HEADING = 40, 3
POINTS_PER_INCH, _PADDING = 72.27, 4
_MEDIUM_WIDTH = set("0123456789()-–/†‡•∗abcdefghjknopqrstuvxyz")
_MOST_ROWS_TOGETHER = 16
_SUPERSCRIPTS = "".join(SUPERSCRIPTS.values())
_ON_THE_LINE = str.maketrans(_SUPERSCRIPTS, "".join(SUPERSCRIPTS))
_WITH_BRACKETS = re.compile(rf"(.+) (\([^()]+\))( × 10[{_SUPERSCRIPTS}]+|)")
_MATH = {"−": "-", "∞": r"\infty", "√": r"\surd", "±": r"\pm", "†": r"\dagger", "‡": r"\ddagger"}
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


Lines = list[list[str]]


class Bold(str):
    """The text of a cell that is set in bold, in HTML too."""

    is_bold = True


class Heading(NamedTuple):
    text: str
    numeric: bool
    key: bool
    follows: bool = False
    is_label: bool = False


def latex_table(
    headings: Sequence[Heading], rows: Sequence[Sequence[str]], stamp: Stamp, caption: str, page_width: float | None
) -> str:
    """Return a table's LaTeX. To fit a `page_width` in inches, it is set small.

    If that is not enough, the brackets go below their numbers, or the table is split into parts, or both.
    """
    layouts = [[[list(row)] for row in rows], [_stacked(headings, row) for row in rows]]  # the lines of each row
    divisions = [
        _parts(headings, list(chain(*each)), page_width) if page_width else [list(range(len(headings)))]
        for each in layouts
    ]
    parts, laid_out = min(zip(divisions, layouts, strict=True), key=lambda pair: len(pair[0]))
    is_long = len(parts) * sum(map(len, laid_out)) + _ROWS_PER_HEADING * (len(parts) - 1) > _ROWS_PER_PAGE
    blocks = _blocks(headings, laid_out, repeats_keys=is_long)
    lines: list[str] = []
    for part in parts:
        lines += [r"\par\medskip"] if lines else []
        own = [[[line[i] for i in part] for line in block] for block in blocks]
        lines += _environment([headings[i] for i in part], own, is_long)
    if page_width:
        lines = [rf"\begingroup\footnotesize\setlength{{\tabcolsep}}{{{_PADDING}pt}}", *lines, r"\endgroup"]
    if is_long:
        lines = [LEAVE_TWO_COLUMNS, *lines, r"\bnsresume"]
    needs = "packages longtable and booktabs" if is_long else "package booktabs"
    return "\n".join([f"% bns: {json.dumps(stamp)}", f"% Needs the {needs}. A caption: {escape(caption)}", *lines, ""])


def _stacked(headings: Sequence[Heading], row: Sequence[str]) -> list[list[str]]:
    """Return a row as two lines, with the brackets below their numbers, or as one if it has no brackets."""
    above, below = list(row), [""] * len(row)
    for i, (heading, cell) in enumerate(zip(headings, row, strict=True)):
        if heading.numeric and (found := _WITH_BRACKETS.fullmatch(cell)):
            above[i], below[i] = type(cell)(found[1] + found[3]), found[2] + found[3]
    return [above, below] if any(below) else [above]


def _blocks(headings: Sequence[Heading], rows: Sequence[Lines], *, repeats_keys: bool) -> list[Lines]:
    """Gather the lines of rows with the same keys. With `repeats_keys`, a page can start with any block."""
    keys = [i for i, heading in enumerate(headings) if heading.key]
    blocks: list[Lines] = []
    current: dict[int, str] = {}
    for first, *others in rows:
        given = {i: first[i] for i in keys if first[i]}
        current |= given
        if given or not blocks or (repeats_keys and (not keys or len(blocks[-1]) >= _MOST_ROWS_TOGETHER)):
            blocks.append([])
            first = [current.get(i, cell) for i, cell in enumerate(first)] if repeats_keys else first
        blocks[-1] += [[*first], *others]
    return blocks


def _environment(headings: Sequence[Heading], blocks: Sequence[Lines], is_long: bool) -> list[str]:
    body: list[str] = []
    has_groups = any(len(block) > 2 for block in blocks)  # One row alone has at most two lines.
    for block in blocks:
        body += [r"\addlinespace"] if body and has_groups else []
        body += [*(_row(line) + "*" * is_long for line in block[:-1]), _row(block[-1])]  # No page ends at a star.
    name, header = "longtable" if is_long else "tabular", _row([heading.text for heading in headings])
    return [
        rf"\begin{{{name}}}{{{''.join('r' if heading.numeric else 'l' for heading in headings)}}}",
        *(r"\toprule", header, r"\midrule\endhead" if is_long else r"\midrule", *body, r"\bottomrule"),
        rf"\end{{{name}}}",
    ]


def _parts(headings: Sequence[Heading], rows: Sequence[Sequence[str]], page_width: float) -> list[list[int]]:
    """Split the columns into parts that fit the page. Each repeats the labels, and text stays by its number."""
    columns = zip([heading.text for heading in headings], *rows, strict=True)
    widths = [2 * _PADDING + max(map(width_in_points, column)) for column in columns]
    starts = [
        i
        for i, heading in enumerate(headings)
        if heading.numeric and not (heading.key or heading.follows or heading.is_label)
    ]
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
    return sum(
        2.9 if each in " .,:;il" else 4.4 if each in _MEDIUM_WIDTH or each in _SUPERSCRIPTS else 7.1 for each in cell
    )


def _row(cells: Sequence[str]) -> str:
    texts = (rf"\textbf{{{escape(cell)}}}" if isinstance(cell, Bold) else escape(cell) for cell in cells)
    return " & ".join(texts) + r" \\"


def escape(cell: str) -> str:
    unjoined = re.split(r"(?<=-)(?=-)|(?<=')(?=')", " ".join(cell.split()))  # TeX would set these pairs as one sign.
    text = "{}".join("".join(_COMMANDS.get(character, character) for character in part) for part in unjoined)
    return re.sub(f"[{_SUPERSCRIPTS}]+", lambda found: f"$^{{{found[0].translate(_ON_THE_LINE)}}}$", text)
