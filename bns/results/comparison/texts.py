"""Compare the results that are stored as text: a fit's JSON, and tables in CSV and LaTeX."""

import csv
import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from bns.files import SEAL, leaves
from bns.provenance import migrate
from bns.provenance.stamp import STAMP_KEYS, stamp_columns
from bns.results.comparison.margins import MCSE, SIZE_AS_ERROR, by_size
from bns.results.comparison.tally import MONTE_CARLO_ERRORS, OneSided, Place, Tally
from bns.results.file_names import OWN
from bns.results.rounding import EXACT_TOLERANCE, FORMULA_TOLERANCE, Margin, margin_of_estimate

_NOT_RESULTS = {*STAMP_KEYS, SEAL, "format_version", "resolved", "fit_ms", "std_error_ms"}
# These sentences name the data files, which may have moved, and quote numbers that are compared where they are stored.
_SENTENCES = {"verdict", "choices", "series", "warnings", "rejections", "cause", "check"}
_ROUGH = {"log_likelihood_error", "comparison"}  # The first is rounding error, and the second is from rough searches.
_WITHOUT_UNIT = {"diagnostics", "checks", "j_test", "lr_test", "excitation_test"}
_LIKELIHOODS = {"log_likelihood", "aic", "bic"}
_ROWS_AT_A_TIME = 2000
_LONG_INTEGER = re.compile(r"-?\d{7,}")
_NEARLY_ZERO = 1e-12  # Rounding in its sources may leave this much of a value that should be zero.
_NOT_OWN_RESULTS = {"config_hash", "code_version", "fit_ms", "std_error_ms"}  # A notebook may copy these columns.
_ROW_LABELS = ("dataset", "sweep", "case", "series", "model", "estimator", "test", "parameter", "date")


def compare_fits(tally: Tally, files: tuple[Path, Path], tolerance: float) -> None:
    """Compare two of a dataset's fit.json or saved_fit.json."""
    fits = [migrate.upgrade_fit(json.loads(file.read_bytes())) for file in files]
    whole = json.loads(files[0].with_name("fit.json").read_bytes())  # It has the standard errors.
    keys = tally.shared("key", *([key for key in fit if key not in _NOT_RESULTS] for fit in fits), is_layout=True)
    first, second = (
        {place: value for place, value in leaves({key: fit[key] for key in keys}) if not _SENTENCES & {*place}}
        for fit in fits
    )
    names = {".".join(map(str, place)): place for place in first | second}
    of_each = ([name for name, place in names.items() if place in fit] for fit in (first, second))
    for name in tally.shared("key", *of_each, is_layout=True):
        place = names[name]
        pair = first[place], second[place]
        if place[0] in _ROUGH and tolerance > FORMULA_TOLERANCE:
            continue
        if all(isinstance(value, int | float) for value in pair) and float in map(type, pair):
            ours, theirs = (np.array(value, float) for value in pair)
            tally.add(
                name, ours, theirs, lambda _: {}, partial(_margin_in_fit, whole, fits[0], place, *pair), tolerance
            )
        else:
            tally.add_texts(name, *pair, {})


def _margin_in_fit(
    fit: dict[str, Any], saved: dict[str, Any], place: tuple[Any, ...], first: float, second: float
) -> Margin:
    if place[0] in _LIKELIHOODS or place[0] in _WITHOUT_UNIT:
        return Margin(1 if place[0] in _LIKELIHOODS else max(1, abs(first)), EXACT_TOLERANCE * abs(first))
    estimates, errors = (
        (fit.get(f"generic_{key}") or {}) | (fit.get(key) or {}) for key in ("estimates", "std_errors")
    )
    for name, row in fit.get("derived", {}).items():
        estimates.setdefault(name, row["estimate"])
        errors.setdefault(name, row["model_std_error"])
    if place[0] == "covariance":
        matrix = saved[place[0]][place[1]]
        return by_size(np.array(first), np.array(second), math.sqrt(abs(math.prod(matrix[i][i] for i in place[2:]))))
    if len(place) > 1 and estimates.get(place[1]) is not None:
        return margin_of_estimate(first, estimates[place[1]], np.array(errors.get(place[1]), float))
    return by_size(np.array(first), np.array(second))


def compare_csv(tally: Tally, files: tuple[Path, Path], tolerance: float, *, has_same_sources: bool) -> None:
    """Compare two tables row by row, in the columns that they share."""
    is_own = tally.file.startswith(f"{OWN}/")
    nearly_zero = 0 if is_own and has_same_sources else _NEARLY_ZERO
    with ExitStack() as stack:
        streams = [
            stack.enter_context(open(file, encoding="utf-8-sig", errors="replace", newline="")) for file in files
        ]
        readers = [csv.DictReader(stream, restval="") for stream in streams]
        headers = [_result_columns(reader.fieldnames or (), is_own) for reader in readers]
        names, done = tally.shared("column", *headers, is_layout=True), 0
        if any(name.endswith(MCSE) for name in names):
            tally.unit = MONTE_CARLO_ERRORS
        while any(blocks := [list(islice(reader, _ROWS_AT_A_TIME)) for reader in readers]):
            common = min(map(len, blocks))
            first, second = (block[:common] for block in blocks)
            for name in names:
                _compare_column(tally, name, first, second, done, tolerance, nearly_zero)
            if len(blocks[0]) != len(blocks[1]):
                longer = int(len(blocks[1]) > common)
                rows = f"{done + common + 1:,} and any later ones of {tally.file}"
                tally.one_sided.append(OneSided(longer, "row", (rows,), is_layout=True))
                break
            done += common


def _result_columns(header: Sequence[str], is_own: bool) -> list[str]:
    ignored = {*stamp_columns(header).values(), *(_NOT_OWN_RESULTS if is_own else _NOT_RESULTS)}
    return [name for name in header if name not in ignored]


def _compare_column(
    tally: Tally, name: str, first: list[dict], second: list[dict], done: int, tolerance: float, nearly_zero: float
) -> None:
    def place(row: int) -> Place:
        keys = _ROW_LABELS if "/" in tally.file else ("scenario", *_ROW_LABELS)  # Only a top file has several.
        return {"row": done + row + 1} | {key: first[row][key] for key in keys if first[row].get(key)}

    changed = [row for row, (ours, theirs) in enumerate(zip(first, second, strict=True)) if ours[name] != theirs[name]]
    tally.values += len(first) - len(changed)
    numeric = []
    for row in changed:
        cells = first[row][name], second[row][name]
        # Long integers such as seeds would pass for equal up to rounding.
        if None in map(_number, cells) or all(map(_LONG_INTEGER.fullmatch, cells)):
            tally.add_texts(name, *cells, place(row))
        else:
            numeric.append(row)

    def column(rows: list[dict], key: str) -> np.ndarray:
        return np.array([_number(rows[row].get(key, "")) for row in numeric], float)

    def margin() -> Margin:
        size = np.fmax(np.abs(ours), np.abs(theirs))
        keys = [name.removesuffix(MCSE) + MCSE, f"{name}_std_error", *["model_std_error"] * (name == "estimate")]
        error = column(first, next((key for key in keys if key in first[0]), ""))
        slack = EXACT_TOLERANCE * np.fmax(size, np.abs(column(first, "true_value"))) + nearly_zero
        return Margin(np.fmax(SIZE_AS_ERROR * size, error), slack, error)

    ours, theirs = column(first, name), column(second, name)
    tally.add(name, ours, theirs, lambda at: place(numeric[at[0]]), margin, tolerance)


def _number(cell: str) -> float | None:
    """Return a cell's number, NaN if it is empty, or None if it holds text."""
    try:
        return float(cell) if cell else math.nan
    except ValueError:
        return None


def compare_latex(tally: Tally, files: tuple[Path, Path]) -> None:
    """Compare the cells of two tables as they are printed. Comments hold the stamp, and are left out."""
    for ours, theirs in zip_longest(*map(_printed_lines, files), fillvalue=(0, "")):
        for column, cells in enumerate(zip_longest(ours[1].split(" & "), theirs[1].split(" & "), fillvalue=""), 1):
            tally.add_texts("the cell", *cells, {"line": ours[0] or theirs[0], "column": column})


def _printed_lines(file: Path) -> Iterator[tuple[int, str]]:
    with open(file, encoding="utf-8", errors="replace") as lines:
        for number, line in enumerate(lines, 1):
            if line.strip() and not line.startswith("%"):
                yield number, line.strip().removesuffix(r" \\")
