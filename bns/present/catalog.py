"""List the figures, tables and notebook of each analysis. The Snakefile imports this module, so it must stay light."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from bns.formatting import exact_percent
from bns.models.parameters import PHI
from bns.montecarlo.scenario import Scenario
from bns.present.paper_values import is_the_paper
from bns.results.dataset import FitKind
from bns.shipped import ROOT

if TYPE_CHECKING:
    import xarray as xr

    from bns.results.cubes import Results

FORMATS = {"figures": ("pdf", "png"), "tables": ("csv", "tex")}
DISTRIBUTION_KINDS = ("histograms", "qq", "zip", "correlation")
SWEEP_KINDS = ("mean", "convergence", "deviation", "coverage", "bias")
_NEED_TRUTH = ("zip", "convergence", "coverage", "bias", "rmse_ratio", "comparison")
_NEED_FORMULAS = ("deviation", "facts", "asymptotic", "efficiency", "settling", "limits")  # figures and tables
_MOST_DRAWN_IN_FULL = 4  # pairs of a point and an estimator


@dataclass(frozen=True)
class FigureSpec:
    """One figure of a scenario. Its `kind` selects the drawing function, and `name` names its files."""

    kind: str
    name: str
    index: tuple[int, ...] = ()  # of the point in the sweep
    estimator: str = ""
    along: str = ""  # the swept setting on the horizontal axis
    caption: str = ""  # the name of its caption


def figures(scenario: Scenario) -> list[FigureSpec]:
    specs, compares = [FigureSpec("path", "path")], len(scenario.estimators) > 1
    ordinals = {index: ordinal for ordinal, index in enumerate(scenario.points)}
    for index, kinds in distribution_figures(scenario).items():
        for choice in scenario.estimators:
            suffix = (f"_{choice.slug}" if compares else "") + (f"_point{ordinals[index]}" if scenario.sweep else "")
            specs += [FigureSpec(kind, kind + suffix, index, choice.name) for kind in kinds]
    kinds = (*SWEEP_KINDS, *(["rmse_ratio"] if compares else []), *(["power"] if scenario.tests else []))
    for along, values in scenario.sweep.items():
        if len(values) > 1:
            specs += [FigureSpec(kind, f"{kind}_{along}", along=along) for kind in kinds]
    if compares:
        specs.append(FigureSpec("comparison", "comparison", max(scenario.points)))
    drawn = (spec for spec in specs if _has_content(scenario, spec))
    return [replace(spec, caption=figure_caption(scenario, spec.kind)) for spec in drawn]


def _has_content(scenario: Scenario, spec: FigureSpec) -> bool:
    """Tell whether there is anything to draw. A user's simulator has no formulas, and may have no true values."""
    if spec.kind == "mean":  # With a model, the bias says the same.
        return not scenario.has_model
    if spec.kind in _NEED_FORMULAS:
        return scenario.has_model
    if spec.kind in _NEED_TRUTH and not scenario.has_model:
        points = scenario.points.values() if spec.along else [scenario.points[spec.index]]
        return any(not math.isnan(point.truth_with_phi[name]) for point in points for name in scenario.generic_names)
    return True


def distribution_figures(scenario: Scenario) -> dict[tuple[int, ...], tuple[str, ...]]:
    """Return the points at which the estimates' distribution is drawn, each with its kinds of figure."""
    points, estimators = list(scenario.points), len(scenario.estimators)
    if scenario.detail == "all" or len(points) * estimators <= _MOST_DRAWN_IN_FULL:
        return dict.fromkeys(points, DISTRIBUTION_KINDS)
    # Both ends of the sweep are drawn, since either may be the hard one.
    first = DISTRIBUTION_KINDS if 2 * estimators <= _MOST_DRAWN_IN_FULL else ("histograms", "zip")
    return {points[0]: first, points[-1]: DISTRIBUTION_KINDS}


def tables(scenario: Scenario, own_measures: Collection[str] = ()) -> list[str]:
    """Return the names of a scenario's tables. The user's `own_measures` are no part of the scenario itself."""
    may_be_inconsistent = any(case.observe for case in scenario.all_cases) or any(
        choice.fixed or choice.law for choice in scenario.estimators
    )
    wanted = {
        ("findings", "facts", "asymptotic", "performance", "std_errors", "robust", "failures"): True,
        ("own_measures",): own_measures,
        ("bound",): scenario.has_efficiency_bound,
        ("paper_facts", "paper_s", "paper_r"): is_the_paper(scenario),
        ("efficiency", "rmse_ratio", "cost"): len(scenario.estimators) > 1,
        ("settling",): len(scenario.sweep.get("observations", ())) > 1,
        ("limits",): may_be_inconsistent,
        ("measure",): scenario.filters_with_measure,
        ("cases",): scenario.cases,
        ("tests",): scenario.tests,
        ("rounds",): scenario.precision,
    }
    empty = [] if scenario.has_model else [*_NEED_FORMULAS]
    if not set(scenario.names_with_truth) & set(scenario.generic_names):
        empty += _NEED_TRUTH
    return [name for names, is_wanted in wanted.items() if is_wanted for name in names if name not in empty]


def notebook(scenario: Scenario) -> str:
    return "paper" if is_the_paper(scenario) else "scenario"


def main_summary(results: "Results") -> "xr.Dataset":
    """Return the summary in the law's own parameters, or in the generic ones if an estimator assumes another law."""
    return results.generic_summary if results.scenario.is_misspecified else results.summary


def reports_parameter(scenario: Scenario, estimator: str, parameter: str) -> bool:
    """Tell whether an estimator reports a parameter. Only those that see option prices report the premium."""
    if parameter == PHI:
        return scenario.choice(estimator).reports_phi(scenario.law)
    return parameter not in scenario.added_names or scenario.choice(estimator).traits.sees_options


def dataset_figures(fit: FitKind) -> list[str]:
    if fit.is_filtered:
        return ["series", "filtered", "forecast", "predictions"]
    return ["series", "autocorrelation", *(["law", "residuals"] if fit.has_variance else [])]


def dataset_tables(fit: FitKind) -> list[str]:
    names = ["estimates", "diagnostics", *(["likelihood"] if fit.has_likelihood else [])]
    return [*names, "forecast"] if fit.is_filtered else names


def figure_caption(scenario: Scenario, kind: str) -> str:
    """Return the name of a figure's caption. Some figures show less for the paths of a user's simulator."""
    return f"{kind}_without_model" if kind in ("path", "histograms", "qq") and not scenario.has_model else kind


def caption_file(group: str, kind: str) -> str:
    """Return the file of a caption, which serves the reports, the LaTeX tables and `snakemake --report`."""
    return str(ROOT / "workflow" / "captions" / group / f"{kind}.rst")


def caption(group: str, kind: str, level: float | None = None) -> str:
    """Return a caption on one line. With a scenario's `level`, it gives the nominal level and size as numbers."""
    text = " ".join(Path(caption_file(group, kind)).read_text(encoding="utf-8").split())
    if level is None:
        return text
    text = text.replace("the nominal level", f"the nominal level of {exact_percent(level)}", 1)
    return text.replace("the nominal size", f"the nominal size of {exact_percent(1 - level)}", 1)
