"""Parse a column of text as numbers. The column as a whole decides which mark is the decimal one.

A cell's shape is its text with each digit but 0 replaced by 9. Even a long column has few shapes to check.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from bns.errors import InputError
from bns.words import spell

MISSING = {"", ".", "..", "...", "?", "-", "--", "---", "–", "—", "−", "\\n", "<na>", "(null)", "(blank)", "missing"}
MISSING |= {"na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "nd", "n.d.", "n/d", "k.a.", "null", "none", "nil"}
MISSING |= {"#n/a", "#n/a n/a", "#na", "#nv", "#n/d", "#value!", "#div/0!", "#num!", "#null!", "#ref!"}
_MOST_MARKS = 4  # A column with more kinds of text than this does not use them all for missing values.
_SHAPE = str.maketrans("12345678", "9" * 8)
_POWERS = {"": 0, "k": 3, "m": 6, "mn": 6, "b": 9, "bn": 9}
_CURRENCY = r"(?:(?:[A-Z]{1,2})?[$€£¥₹₩₽]|zł|kr\.?|USD|EUR|GBP|CHF|JPY|PLN)"


def _pattern(decimal: str, other: str) -> re.Pattern[str]:
    group = rf"[{other}'’\s]"
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"  # The second is Indian.
    return re.compile(
        rf"(?P<open>\()?(?P<sign>[-+−–])?\s*{_CURRENCY}?\s*(?P<sign2>[-+−])?(?=[{decimal}]?\d)"
        rf"(?P<whole>{grouped}|\d*)(?:[{decimal}](?P<fraction>\d*))?(?:[eE](?P<power>[-+−]?\d{{1,3}}))?"
        rf"\s*(?P<suffix>(?i:[kmb]|[mb]n))?\s*(?P<percent>%)?\s*{_CURRENCY}?(?P<sign3>-)?(?(open)\))",
    )


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_PLAIN = {"point": re.compile(r"[-+]?[09]+(\.[09]*)?([eE][-+]?[09]+)?"), "comma": re.compile(r"[-+]?[09]+(,[09]*)?")}


class Percentage(float):
    """A number that a workbook shows in percent."""


class Numbers(NamedTuple):
    values: np.ndarray  # NaN where missing
    in_percent: bool  # whether the cells say so themselves


def stripped(cell: Any) -> str:
    """Return a cell's text without the spaces and quotes that spreadsheets and people put around a value."""
    text = str(cell).strip().strip("\ufeff\u200b\u200e\u200f")
    return text.removeprefix("=").strip("'\"").strip() if text[:1] in "='\"" else text


def is_missing(cell: Any) -> bool:
    return stripped(cell).lower() in MISSING


def is_marked(values: np.ndarray, marks: Sequence[float]) -> np.ndarray:
    """Tell which values equal a mark, also if the file stored it in single precision."""
    with np.errstate(over="ignore"):
        return np.isin(values, [*marks, *np.array(marks, np.float32).tolist()])


def missing_option(given: str | None, found: Iterable[str]) -> str:
    """Spell --missing with the marks that were found, as well as those already given."""
    return spell("missing", " ".join([*(given or "").split(), *found]))


def decimal_marks(cell: Any) -> set[str]:
    """Return the decimal marks under which a cell is a number."""
    if not isinstance(cell, str):
        return set(_PATTERNS)
    return {mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(stripped(cell))}


def decimal_mark_of(cells: Iterable[Any]) -> str | None:
    """Return the decimal mark that these cells show, if they show exactly one."""
    marks = {next(iter(found)) for cell in cells if len(found := decimal_marks(cell)) == 1}
    return marks.pop() if len(marks) == 1 else None


class NumberColumn:
    """A column whose cells are all numbers or missing. `where` names the place of a cell, given its position."""

    def __init__(self, cells: Sequence[Any], where: Callable[[int], str], missing: str | None = None) -> None:
        self.cells, self.where, self.missing = cells, where, (missing or "").split()
        self.texts = [cell if isinstance(cell, str) else "" for cell in cells]
        if words := self.missing:
            # Spaces separate the marks, so a mark such as "no trade" is a run of them.
            marks = {" ".join(words[i:j]) for j in range(len(words) + 1) for i in range(j)}
            self.texts = ["" if " ".join(stripped(text).split()) in marks else text for text in self.texts]
        shapes = dict.fromkeys(text.translate(_SHAPE) for text in self.texts)  # in the order of their first rows
        self.shapes = {shape: decimal_marks(shape) for shape in shapes if not is_missing(shape)}
        if wrong := [shape for shape, marks in self.shapes.items() if not marks]:
            shown = wrong if len(wrong) <= _MOST_MARKS else wrong[:1]
            option = missing_option(missing, [stripped(self.texts[self._first_row(shape)]) for shape in shown])
            raise self._error(wrong[0], f"is not a number. Mend it, or if it marks a missing value, give {option}")

    def decimal_mark(self, chosen: str | None, elsewhere: str | None, plain_csv: bool) -> str:
        """Take the mark from the option, the column or the other cells, in that order. A plain CSV has a point."""
        # For each mark, this is the first shape that is a number under that mark alone.
        proofs = {min(marks): shape for shape, marks in reversed(self.shapes.items()) if len(marks) == 1}
        if chosen:
            for mark in proofs.keys() - {chosen}:
                raise self._error(proofs[mark], f"has a decimal {mark}, but {spell('decimal')} says {chosen}")
            return chosen
        if len(proofs) > 1:
            row = self._first_row(proofs["point"])
            problem = f"has a decimal comma, but {self.texts[row]!r} ({self.where(row)}) a point"
            raise self._error(proofs["comma"], problem)
        unclear = [shape for shape in self.shapes if re.search(r"\d[.,]\d", shape)]
        if settled := next(iter(proofs), elsewhere if unclear else "point"):
            return settled
        if plain_csv and len(unclear) == len(self.shapes):
            return "point"
        problem = "is ambiguous: its mark may be a decimal one or separate thousands, and no other row tells"
        raise self._error(unclear[0], f"{problem}. Give {spell('decimal', 'point')} or {spell('decimal', 'comma')}")

    def parse(self, mark: str) -> Numbers:
        if all(_PLAIN[mark].fullmatch(shape.strip(" ")) for shape in self.shapes):
            numbers = (
                float(text.replace(",", ".")) if text[-1:].isdigit() else _value(text, mark) for text in self.texts
            )
        else:
            numbers = (_value(text, mark) for text in self.texts)
        values = np.fromiter(numbers, float, len(self.texts))
        percent = np.fromiter(("%" in text for text in self.texts), bool, len(values))
        for row, cell in enumerate(self.cells):
            if not isinstance(cell, str):
                percent[row] = isinstance(cell, Percentage)
                values[row] = 100 * cell if percent[row] else cell
        marks = [float(each) for each in self.missing if _PLAIN["point"].fullmatch(each.translate(_SHAPE))]
        values[is_marked(values, marks)] = np.nan
        if percent.any() and (unmarked := ~percent & (np.abs(values) > 0)).any():
            row = int(unmarked.argmax())
            raise InputError(f"{self.where(row)}: {self.cells[row]!r} has no % sign, but other rows have one")
        return Numbers(values, bool(percent.any()))

    def _first_row(self, shape: str) -> int:
        return next(row for row, text in enumerate(self.texts) if text.translate(_SHAPE) == shape)

    def _error(self, shape: str, problem: str) -> InputError:
        row = self._first_row(shape)
        return InputError(f"{self.where(row)}: {self.texts[row][:40]!r} {problem}.")


def _value(text: str, mark: str) -> float:
    match = _PATTERNS[mark].fullmatch(stripped(text))
    if match is None:
        return np.nan
    parts = match.groupdict("")
    negative = any(parts[key] not in ("", "+") for key in ("open", "sign", "sign2", "sign3"))
    power = int(parts["power"].replace("−", "-") or 0) + _POWERS[parts["suffix"].lower()]
    digits = "".join(filter(str.isdigit, parts["whole"]))
    size = float(f"0{digits}.{parts['fraction']}e{power}")
    return -size if negative else size
