"""`bns fit --scenario`: a config that simulates the fitted model, and fits each path as the data were fitted."""

import json
import math
import re
import shlex
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from bns.cli.fit_observe import seen_as_in
from bns.cli.targets import Target
from bns.data.analysis import Analysis
from bns.data.request import Request
from bns.errors import InputError
from bns.maths.inference.result import Fit
from bns.maths.process.parameter_sets import generic_names, own_names
from bns.maths.process.parameters import SIGNED
from bns.study.batch.costs import replication_seconds
from bns.study.config.document import parse_document
from bns.study.config.load import load_documents
from bns.study.design.procedures import EstimatorChoice
from bns.study.design.scenario import Point
from bns.study.record.files import write_text

_REPLICATIONS = (1000, 500, 200, 100, 50)  # Fewer would say nothing of coverage.
_BUDGET = 600  # seconds of one core
_WIDTH = 110
_MOST_DESCRIBED = 1000  # characters


def check_scenario(request: Request, target: Target) -> None:
    """Before the fit, which may be slow."""
    target.check()
    if target.file.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"--scenario writes a config, so end the name {target.file} with .yaml")
    if request.is_intraday and (missing := [name for name in SIGNED if name not in request.fixed]):
        raise InputError(
            f"--scenario needs all six parameters, and {request.first_method} does not estimate {', '.join(missing)}. "
            f"Give the values to simulate with, as in --fixed {','.join(f'{name}=0' for name in missing)}."
        )


def write_scenario(analysis: Analysis, request: Request, target: Target) -> None:
    text = "".join(f"{line}\n" for line in _lines(analysis, request, target.file))
    try:
        load_documents([parse_document(target.file, text)])
    except InputError as error:
        raise InputError(f"--scenario wrote nothing, since this fit cannot be simulated: {error}") from None
    with target.writing() as temporary:
        write_text(temporary, text)


def run_command(file: Path) -> str:
    return f"bns run {shlex.quote(f'./{file}' if str(file).startswith('-') else str(file))}"


def _lines(analysis: Analysis, request: Request, file: Path) -> Iterator[str]:
    fit, (observe, notes) = analysis.fit, seen_as_in(analysis.fit, request)
    point = Point("", 1, fit.estimator.law.name, _parameters(fit), fit.dt, fit.observations, observe, {})
    choice, origin = _estimator(analysis), _origin(analysis)
    yield from _comment(f"A study at the estimates of {origin}.")
    yield from _comment(
        "It takes those estimates for the truth, and so shows how the estimator does if the model holds. "
        "It cannot show whether the model suits the data."
    )
    yield "# Run it with `bns run THIS_FILE`, then open results/index.html."
    yield from _section("How the simulation differs from the data:", [*notes, *_on_rows(analysis, request)])
    yield from _section("The fit's warnings, which bear on the parameters below:", analysis.warnings)
    yield from ("", f"seed: {point.seed}", "", "scenarios:", f"  {_name(file)}:")
    described = textwrap.shorten(_printable(f"At the estimates of {origin}."), _MOST_DESCRIBED)
    yield f"    description: {json.dumps(described, ensure_ascii=False)}"
    yield from (f"    law: {point.law}", "    parameters:")
    for name, value in point.parameters.items():
        yield f"      {name}: {value!r}{'  # fixed, not estimated' if name in fit.fixed else ''}"
    yield f"    dt: {_step(point.dt)}"
    yield f"    observations: {point.observations}  # A list of sizes shows what more data would give."
    if observe:
        yield f"    observe: {_mapping(observe)}"
    yield _replications(point, choice)
    yield from _estimator_lines(choice)


def _parameters(fit: Fit) -> dict[str, float]:
    """In the set that names the fixed ones, which keep their digits."""
    names = generic_names(fit.estimator.law) if fit.fixed.keys() & {"zeta", "eta"} else own_names(fit.estimator.law)
    values = fit.params | fit.generic_params | fit.fixed
    return {name: float(values[name]) for name in names}


def _estimator(analysis: Analysis) -> EstimatorChoice:
    """With the kind of intervals that the fit printed."""
    fit, drawn = analysis.fit, analysis.intervals.bootstrap
    fixed = {name: 1.0 if name == "scale" else float(value) for name, value in fit.fixed.items()}
    errors = "model" if drawn else analysis.intervals.kind
    return EstimatorChoice(fit.method, fit.method, fixed, errors, drawn.draws if drawn else 0)


def _estimator_lines(choice: EstimatorChoice) -> Iterator[str]:
    yield from ("    estimators:", f"      - method: {choice.method}")
    if choice.fixed:
        yield f"        fixed: {_mapping(choice.fixed)}"
    if choice.draws:
        yield from ("        intervals: bootstrap  # as in the fit", f"        draws: {choice.draws}")
    else:
        yield f"        errors: {choice.errors}  # as the fit's intervals have"


def _replications(point: Point, choice: EstimatorChoice) -> str:
    seconds = replication_seconds(point, [choice])
    count = next((count for count in _REPLICATIONS if count * seconds <= _BUDGET), _REPLICATIONS[-1])
    minutes, error = count * seconds / 60, 100 * math.sqrt(0.95 * 0.05 / count)
    cost = f"Roughly {minutes:,.0f} minutes" if minutes >= 1.5 else "A minute or less"
    return f"    replications: {count}  # {cost} of one core. A coverage of 95% has an error of {error:.1f} points."


def _on_rows(analysis: Analysis, request: Request) -> Iterator[str]:
    rows = analysis.found.rows
    if dropped := rows["transitions_dropped"]:
        yield f"Missing values cost the fit {dropped:,} steps. The paths are as short, but unbroken."
    if rows.get("returns_missing") or rows.get("measures_missing"):
        measures = f" and {rows['measures_missing']:,} of the measure" if rows.get("measures_missing") else ""
        yield f"The data miss {rows['returns_missing']:,} of the returns{measures}. The paths miss nothing."
    if request.detrend is not None:
        yield "The paths have no trend, and the study does not detrend them. So it leaves out what --detrend does."


def _origin(analysis: Analysis) -> str:
    series = " and ".join(analysis.found.origins.values())
    period = ", from {} to {}".format(*analysis.found.period) if analysis.found.period else ""
    return f"{analysis.fit.method} on {series}{period}"


def _name(file: Path) -> str:
    """After the file, so that the studies of two fits do not replace each other in one results folder."""
    words = "-".join(re.findall(r"[A-Za-z0-9_]+", file.stem))[:50].rstrip("-")
    return "fitted" if words in ("", "fitted") else f"fitted-{words}"


def _step(dt: float) -> str:
    steps = round(1 / dt)
    return f"1/{steps}" if steps > 1 and 1 / steps == dt else repr(dt)


def _mapping(values: Mapping[str, float | str]) -> str:
    return f"{{{', '.join(f'{name}: {value}' for name, value in values.items())}}}"


def _section(heading: str, items: Iterable[str]) -> list[str]:
    lines = [line for item in items for line in _comment(item, "# - ", "#   ")]
    return ["#", f"# {heading}", *lines] if lines else []


def _comment(text: str, first: str = "# ", further: str = "# ") -> list[str]:
    return textwrap.wrap(
        _printable(text), _WIDTH, initial_indent=first, subsequent_indent=further, break_on_hyphens=False
    )


def _printable(text: str) -> str:
    """A line break in the name of a file or column would end a comment, and YAML knows five of them."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
