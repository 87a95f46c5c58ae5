"""Write the config of `bns fit --scenario`, which simulates the fitted model and fits each path as the data were."""

import math
import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml

from bns.cli.fit_observe import observation_like
from bns.cli.output_files import OutputFile
from bns.data.file_fit import FileFit
from bns.data.options import ReadOptions
from bns.errors import InputError
from bns.files import write_text
from bns.inference.result import Fit
from bns.models.parameter_sets import generic_names, own_names
from bns.models.parameters import PHI
from bns.montecarlo.point import Point
from bns.montecarlo.procedures import EstimatorChoice
from bns.montecarlo.run_times import replication_seconds
from bns.workflow.config.document import parse_document
from bns.workflow.config.load import load_documents

_REPLICATIONS = (1000, 500, 200, 100, 50)  # Fewer would say nothing of coverage.
_BUDGET = 600  # seconds of one core
_LARGEST_PHI = 0.995  # An equity index then has over a thousand jumps a day.
_WIDTH = 110
_MOST_DESCRIBED = 1000  # characters


def write_scenario(fitted: FileFit, options: ReadOptions, target: OutputFile) -> None:
    text = _config(fitted, options, target.file)
    try:
        load_documents([parse_document(target.file, text)])
    except InputError as error:
        raise InputError(f"--scenario wrote nothing, since this fit cannot be simulated: {error}") from None
    with target.writing() as temporary:
        write_text(temporary, text)


def _config(fitted: FileFit, options: ReadOptions, file: Path) -> str:
    fit, (observe, notes) = fitted.fit, observation_like(fitted, options)
    if (parameters := _parameters(fit)).get(PHI, 0) > _LARGEST_PHI:
        notes.append(
            f"The fit has phi = {parameters[PHI]:.6g}, and the paths have {_LARGEST_PHI}. They are simulated jump by "
            "jump, and the number of jumps grows as 1/(1 - phi)^2."
        )
        parameters[PHI] = _LARGEST_PHI
    point = Point("", 1, fit.estimator.law.name, parameters, fit.dt, fit.observations, observe, {})
    choice, origin = _estimator(fitted), _origin(fitted)
    replications, cost = _replications(point, choice)
    errors = {"intervals": "bootstrap", "draws": choice.draws} if choice.draws else {"errors": choice.errors}
    scenario: dict[str, Any] = {
        "description": textwrap.shorten(_printable(f"At the estimates of {origin}."), _MOST_DESCRIBED),
        "law": point.law,
        "parameters": point.parameters,
        "dt": _step(point.dt),
        "observations": point.observations,
        **({"observe": observe} if observe else {}),
        "replications": replications,
        "estimators": [{"method": choice.method, **({"fixed": choice.fixed} if choice.fixed else {}), **errors}],
    }
    comments = [
        *_comment(f"A study at the estimates of {origin}."),
        *_comment(
            "It takes those estimates for the truth, and so shows how the estimator does if the model holds. It cannot "
            "show whether the model suits the data. A list of `observations` shows what more data would give."
        ),
        *_comment(f"Run it with `bns run THIS_FILE`, then open results/index.html. {cost}"),
        *_section("How the simulation differs from the data:", [*notes, *_on_rows(fitted, options)]),
        *_section("The fit's warnings, which bear on the parameters below:", fitted.warnings),
    ]
    config = {"seed": point.seed, "scenarios": {_name(file): scenario}}
    return "\n".join([*comments, "", yaml.safe_dump(config, sort_keys=False, allow_unicode=True, width=_WIDTH)])


def _parameters(fit: Fit) -> dict[str, float]:
    """Return the parameters to simulate with. They are zeta and eta if one of those is fixed, to keep it exact."""
    names = generic_names(fit.estimator.law) if fit.fixed.keys() & {"zeta", "eta"} else own_names(fit.estimator.law)
    values = fit.params | fit.generic_params | fit.fixed
    return {name: float(values[name]) for name in names}


def _estimator(fitted: FileFit) -> EstimatorChoice:
    """Return the fit's estimator as a scenario names it, with the kind of intervals that the fit printed."""
    fit, drawn = fitted.fit, fitted.intervals.bootstrap
    fixed = {name: 1.0 if name == "scale" else float(value) for name, value in fit.fixed.items()}
    errors = "model" if drawn else fitted.intervals.kind
    return EstimatorChoice(fit.method, fit.method, fixed, errors, drawn.draws if drawn else 0)


def _replications(point: Point, choice: EstimatorChoice) -> tuple[int, str]:
    """Return the most replications that the budget allows, with their cost and precision in words."""
    seconds = replication_seconds(point, [choice])
    count = next((count for count in _REPLICATIONS if count * seconds <= _BUDGET), _REPLICATIONS[-1])
    minutes, error = count * seconds / 60, 100 * math.sqrt(0.95 * 0.05 / count)
    cost = f"roughly {minutes:,.0f} minutes" if minutes >= 1.5 else "a minute or less"
    return count, f"It takes {cost} of one core. A coverage of 95% has an error of {error:.1f} points."


def _on_rows(fitted: FileFit, options: ReadOptions) -> Iterator[str]:
    rows = fitted.found.rows
    if dropped := rows["transitions_dropped"]:
        yield f"Missing values cost the fit {dropped:,} steps. The paths are as short, but unbroken."
    if rows.get("returns_missing") or rows.get("measures_missing"):
        measures = f" and {rows['measures_missing']:,} of the measure" if rows.get("measures_missing") else ""
        yield f"The data miss {rows['returns_missing']:,} of the returns{measures}. The paths miss nothing."
    if options.detrend is not None:
        yield "The paths have no trend, and the study does not detrend them. So it leaves out what --detrend does."


def _origin(fitted: FileFit) -> str:
    series = " and ".join(fitted.found.origins.values())
    period = ", from {} to {}".format(*fitted.found.period) if fitted.found.period else ""
    return f"{fitted.fit.method} on {series}{period}"


def _name(file: Path) -> str:
    """Name the scenario after its file, so that the studies of two fits do not replace each other's results."""
    words = "-".join(re.findall(r"[A-Za-z0-9_]+", file.stem))[:50].rstrip("-")
    return "fitted" if words in ("", "fitted") else f"fitted-{words}"


def _step(dt: float) -> str | float:
    steps = round(1 / dt)
    return f"1/{steps}" if steps > 1 and 1 / steps == dt else float(dt)


def _section(heading: str, items: Iterable[str]) -> list[str]:
    lines = [line for item in items for line in _comment(item, "# - ", "#   ")]
    return ["#", f"# {heading}", *lines] if lines else []


def _comment(text: str, first: str = "# ", further: str = "# ") -> list[str]:
    return textwrap.wrap(
        _printable(text), _WIDTH, initial_indent=first, subsequent_indent=further, break_on_hyphens=False
    )


def _printable(text: str) -> str:
    """Escape unprintable characters. A line break in a file's or a column's name would end a YAML comment."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)
