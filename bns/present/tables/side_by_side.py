"""The table of all the datasets in a results folder, for its index and as datasets.csv and datasets.tex."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from string import ascii_uppercase
from typing import Any

import pandas as pd

from bns.data.account import series_of
from bns.files import write_text
from bns.formatting import MISSING, decimals, number, rounded_to_error, significant, with_powers_of_ten
from bns.models.laws import LAWS
from bns.models.parameter_sets import basic_names
from bns.models.parameters import MEASURE_NAMES, PHI, PREMIUM, SIGNED
from bns.present.labels import settings, symbol
from bns.present.tables.panel_table import Cell, FitRow, Panel, PanelTable
from bns.present.tables.table import write_csv
from bns.provenance.stamp import study_stamp
from bns.results import file_names
from bns.results.dataset_panels import in_panels
from bns.results.dataset_results import DatasetResults
from bns.words import sentence

# These mean the same under every law, and get a column each. Only the CSV has each law's own parameters too.
_GENERIC = ("lambda", "zeta", "eta", PHI, "mu", "beta", "rho")
_ADDED = (PREMIUM, *MEASURE_NAMES)  # Only some methods estimate these, so they stand in a line below the fit.
_OF_LAWS = tuple(dict.fromkeys(name for law in LAWS.values() for name in basic_names(law)))
_VOLATILITY = "volatility"  # the price's in the long run, which is no parameter and has no standard error
_SIGMA, _AT_BOUND = "σ", "at bound"
_LIKELIHOOD, _BIC = "log L", "BIC"
_BRACKETS = {"model": "({})", "robust": "[{}]"}
_KINDS_OF_ERRORS = {"model": "model-based ones in parentheses", "robust": "robust ones in square brackets"}
_JUMPS_IN_MEASURE = {"realised": "leaves out", "realised-with-jumps": "includes"}
_CAPTION = "The fits side by side, each with its law and method."


def write(fits: Sequence[DatasetResults], output: Path, page_width: float) -> PanelTable:
    """Save the table at the top of the results folder, and return it. `page_width` is in inches."""
    panels = {_letters(position): panel for position, panel in enumerate(in_panels(fits))}
    stamp = study_stamp({each.name: each.dataset.stamp for panel in panels.values() for each in panel})
    table = _table(panels)
    csv, latex = (output / name for name in file_names.DATASET_TABLES)
    write_csv(pd.DataFrame([_record(each, letter) for letter, panel in panels.items() for each in panel]), csv)
    write_text(latex, table.latex(stamp, page_width))
    return table


def _letters(position: int) -> str:
    """Return A for 0, Z for 25 and AA for 26."""
    before, last = divmod(position, len(ascii_uppercase))
    return (_letters(before - 1) if before else "") + ascii_uppercase[last]


def _record(results: DatasetResults, panel: str) -> dict[str, Any]:
    """Return a fit's row of the CSV, whose columns are the same whatever the fits."""
    fit, (values, errors) = results.fit, _estimates(results.fit)
    start, end = fit["period"] or (None, None)
    record = {"dataset": results.name, "panel": panel, "data": series_of(fit), "start": start, "end": end}
    record |= {key: fit.get(key) for key in ("observations", "dt", "law", "method", "measure", "status")}
    record |= {key: fit.get(key) for key in ("log_likelihood", "bic")}
    record[_VOLATILITY] = _volatility(results)
    for name in (*_GENERIC, *_ADDED, *_OF_LAWS):
        has_error = name not in fit["fixed"] and not _is_at_bound(name, values)
        record |= {name: values.get(name), f"{name}_std_error": errors.get(name) if has_error else None}
    record |= {"errors": fit.get("errors"), "fixed": ", ".join(f"{name}={at}" for name, at in fit["fixed"].items())}
    return (
        record
        | {"warnings": " ".join(map(sentence, [*filter(None, [results.cause]), *fit["warnings"]]))}
        | results.dataset.stamp
    )


def _estimates(fit: dict[str, Any]) -> tuple[dict[str, float], dict[str, float]]:
    """Return the estimates and the standard errors that a fit has, of the generic parameters and of its own."""
    values, errors = (fit.get(f"generic_{key}", {}) | fit.get(key, {}) for key in ("estimates", "std_errors"))
    return _known(values), _known(errors)


def _volatility(results: DatasetResults) -> float | None:
    """Return the price's long-run volatility, if the fit has a whole model. Unlike ζ, it compares between laws."""
    if results.cause or not _estimates(results.fit)[0].keys() >= set(SIGNED):
        return None
    return math.sqrt(results.model.price_variance(results.model.law.zeta))


def _is_at_bound(name: str, values: dict[str, float]) -> bool:
    return name == PHI and name in values and round(values[name], 4) in (0, 1)


def _known(numbers: dict[str, float | None]) -> dict[str, float]:
    return {name: value for name, value in numbers.items() if value is not None}


def _table(panels: dict[str, list[DatasetResults]]) -> PanelTable:
    shown = [_panel(letter, panel) for letter, panel in panels.items()]
    used = {header for panel in shown for row in panel.rows for header in row.cells}
    of_likelihood = [header for header in (_LIKELIHOOD, _BIC) if header in used]
    headers = [symbol(name) for name in _GENERIC if name != PHI or symbol(name) in used]
    headers += [_SIGMA] * (_SIGMA in used) + of_likelihood
    fits = [each.fit for panel in panels.values() for each in panel]
    return PanelTable(headers, of_likelihood, shown, _CAPTION, _notes(fits, shown), "The data admit no estimate.")


def _panel(letter: str, panel: Sequence[DatasetResults]) -> Panel:
    first = next((each for each in panel if not each.cause), panel[0])
    fit, criteria = first.fit, [each.fit["bic"] for each in panel if each.fit.get("bic") is not None]
    period = "{} to {}, ".format(*fit["period"]) if fit["period"] else ""
    heading = f"{period}{settings({key: fit[key] for key in ('observations', 'dt')})}. {sentence(_data(fit))}."
    if criteria and not first.kind.is_filtered:
        heading += f" The likelihood takes V as exact, and compares only with others of {LAWS[fit['law']].title}."
    best = min(criteria) if len(criteria) > 1 else None
    return Panel(f"Panel {letter}", heading, [_row(each, best) for each in panel])


def _data(fit: dict[str, Any]) -> str:
    """Name a fit's series for a heading: with a shared file just once, and with quotation marks that LaTeX sets."""
    text, files = series_of(fit), {origin.partition(", column ")[0] for origin in fit["series"].values()}
    if len(files) == 1 and all(", column " in origin for origin in fit["series"].values()):
        (file,) = files
        text = f"in {file}, {text.replace(f' from {file}, column ', ' from column ')}"
    return re.sub(r"""(column|object|sheet|column \d+) (\(?)(['"])(.*?)\3""", r"\1 \2“\4”", text)


def _row(results: DatasetResults, best_bic: float | None) -> FitRow:
    fit, (values, errors) = results.fit, _estimates(results.fit)

    def cell(name: str) -> Cell:
        if name in fit["fixed"]:
            return Cell(number(values[name], 6), "fixed")
        if _is_at_bound(name, values):
            return Cell(str(round(values[name])), _AT_BOUND)
        value, error = _rounded(values[name], errors.get(name, math.nan))
        return Cell(value, _BRACKETS[fit["errors"]].format(error))

    cells = {symbol(name): cell(name) for name in _GENERIC if name in values}
    if volatility := _volatility(results):
        cells[_SIGMA] = Cell(significant(volatility))
    if fit.get("bic") is not None:
        cells[_LIKELIHOOD] = Cell(decimals(fit["log_likelihood"], 1))
        cells[_BIC] = Cell(decimals(fit["bic"], 1), is_bold=fit["bic"] == best_bic)
    remarks = ["{} = {} {}".format(name, *cell(name)) for name in _ADDED if name in values]
    unshown = (name for name in fit["fixed"] if name in _OF_LAWS or name not in values)
    remarks += [f"{settings({name: fit['fixed'][name]})} fixed" for name in unshown]
    if holds := _JUMPS_IN_MEASURE.get(fit.get("measure", "")):
        remarks.append(f"the realised variance {holds} the price's jumps")
    label = Cell(results.name + " †" * _has_warnings(fit), f"{LAWS[fit['law']].title}, {fit['method']}")
    return FitRow(results.name, label, cells, "; ".join(remarks))


def _has_warnings(fit: dict[str, Any]) -> bool:
    return bool(fit["warnings"]) and "cause" not in fit


def _rounded(value: float, error: float) -> tuple[str, str]:
    """Format an estimate and its standard error up to the error's second digit, unless that takes too many places."""
    if 1e-5 <= error < 1e6:
        places = max(0, 1 - math.floor(math.log10(float(f"{error:.1e}"))))
        return decimals(value, places), decimals(error, places)
    value_text, error_text = map(with_powers_of_ten, rounded_to_error(value, error))
    return value_text, error_text or ("0" if error == 0 else MISSING)


def _notes(fits: Sequence[dict[str, Any]], panels: Sequence[Panel]) -> str:
    """Explain what the table shows, and nothing that it does not."""
    cells = [cell for panel in panels for row in panel.rows for cell in row.cells.values()]
    errors = {cell.below.strip("()[]") for cell in cells}
    names = {name for fit in fits for name in _estimates(fit)[0]}
    kinds = [text for kind, text in _KINDS_OF_ERRORS.items() if any(fit.get("errors") == kind for fit in fits)]
    has_likelihood = any(fit.get("bic") is not None for fit in fits)
    has_volatility = any(_SIGMA in row.cells for panel in panels for row in panel.rows)
    notes = {
        "n is the number of observations, and Δ the step in the estimates' unit of time.": True,
        "λ is the rate at which the variance V reverts to its mean ζ, and η is the variance of V.": True,
        "φ is the degree to which V's jumps excite further ones.": PHI in names,
        "The log price has the drift μ + βV, and moves by ρ times the shocks that drive V.": True,
        "σ is the price's long-run volatility, the root of ζ + 2ληρ².": has_volatility,
        "Compare it between laws, since ζ leaves out what ρ adds.": has_volatility,
        f"Standard errors follow the estimates, {' and '.join(kinds)}.": kinds,
        "An error of 0 marks an estimate that is exact.": "0" in errors,
        "A dash marks an error that is not known.": MISSING in errors,
        "At its bounds of 0 and 1, φ has no standard error, since its estimate is not normal.": _AT_BOUND in errors,
        "The premium is that for jump risk.": PREMIUM in names,
        "The second series times its scale measures V.": "scale" in names,
        "The noise is the standard deviation of its relative error.": "noise" in names,
        "log L is the maximised log-likelihood of the panel's series, and a lower BIC is better.": has_likelihood,
        "Neither can be compared between panels.": has_likelihood and len(panels) > 1,
        "The lowest BIC of a panel is in bold.": any(cell.is_bold for cell in cells),
        "† marks a fit whose checks give a warning.": any(map(_has_warnings, fits)),
    }
    return " ".join(note for note, is_needed in notes.items() if is_needed)
