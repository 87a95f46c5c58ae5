"""Which figures, tables and notebook a scenario gets. The workflow reads this, so it loads no plotting library."""

from dataclasses import dataclass

from bns.present.labels import nominal
from bns.present.printed import is_the_paper
from bns.shipped import ROOT
from bns.study.design.dataset import FitKind
from bns.study.design.scenario import Scenario

FORMATS = {"figures": ("pdf", "png"), "tables": ("csv", "tex")}
DETAIL_KINDS = ("histograms", "qq", "zip", "correlation")
SWEEP_KINDS = ("convergence", "deviation", "coverage", "bias")
_MAIN_KINDS = ("histograms", "zip")
_FEW_VIEWS = 4


@dataclass(frozen=True)
class FigureSpec:
    kind: str
    name: str
    index: tuple[int, ...] = ()  # of the point in the sweep
    estimator: str = ""
    along: str = ""  # the swept dimension on the horizontal axis


def figures(scenario: Scenario) -> list[FigureSpec]:
    specs, compares = [FigureSpec("path", "path")], len(scenario.estimators) > 1
    ordinals = {index: ordinal for ordinal, index in enumerate(scenario.points)}
    slugs = {choice.name: choice.slug for choice in scenario.estimators}
    for (index, estimator), shown in views(scenario).items():
        suffix = f"_{slugs[estimator]}" if compares else ""
        if scenario.sweep:
            suffix += f"_point{ordinals[index]}"
        specs += [FigureSpec(kind, kind + suffix, index, estimator) for kind in shown]
    kinds: tuple[str, ...] = (*SWEEP_KINDS, "rmse_ratio") if compares else SWEEP_KINDS
    if scenario.tests:
        kinds += ("power",)
    for along, values in scenario.sweep.items():
        if len(values) > 1:
            specs += [FigureSpec(kind, f"{kind}_{along}", along=along) for kind in kinds]
    if compares:
        specs.append(FigureSpec("comparison", "comparison", max(scenario.points)))
    return specs


def views(scenario: Scenario) -> dict[tuple[tuple[int, ...], str], tuple[str, ...]]:
    """The points and estimators whose estimates are drawn, each with the kinds of figure."""
    points, names = list(scenario.points), scenario.estimator_names
    shown: dict[tuple[int, ...], tuple[str, ...]] = dict.fromkeys(points, DETAIL_KINDS)
    if scenario.detail != "all" and len(points) * len(names) > _FEW_VIEWS:
        # Either end may be the hard one.
        shown = {points[0]: DETAIL_KINDS if 2 * len(names) <= _FEW_VIEWS else _MAIN_KINDS, points[-1]: DETAIL_KINDS}
    return {(index, name): kinds for index, kinds in shown.items() for name in names}


def tables(scenario: Scenario) -> list[str]:
    names = ["findings", "facts", "asymptotic", "performance", "robust", "failures", "bound"]
    if is_the_paper(scenario):
        names += ["paper_facts", "paper_s", "paper_r"]
    if len(scenario.estimators) > 1:
        names += ["efficiency", "rmse_ratio", "cost"]
    if len(scenario.sweep.get("observations", ())) > 1:
        names.append("settling")
    is_seen_otherwise = any(case.observe for case in scenario.all_cases)
    if is_seen_otherwise or any(choice.fixed or choice.law for choice in scenario.estimators):
        names.append("limits")
    if scenario.measure_users:
        names.append("measure")
    if scenario.cases:
        names.append("cases")
    if scenario.tests:
        names.append("tests")
    return names


def dataset_figures(fit: FitKind) -> list[str]:
    return ["series", *(["filtered", "forecast"] if fit.is_filtered else []), *diagnostic_figures(fit)]


def diagnostic_figures(fit: FitKind) -> list[str]:
    if fit.is_filtered:
        return ["predictions"]
    return ["autocorrelation", "law", "residuals"] if fit.has_variance else ["autocorrelation"]


def dataset_tables(fit: FitKind) -> list[str]:
    names = ["estimates", "diagnostics"]
    if fit.has_likelihood:
        names.append("likelihood")
    if fit.is_filtered:
        names.append("forecast")
    return names


def notebook(scenario: Scenario) -> str:
    return "paper" if is_the_paper(scenario) else "scenario"


def caption_file(group: str, kind: str) -> str:
    """One text serves the reports, the LaTeX tables and `snakemake --report`."""
    return str(ROOT / "workflow" / "captions" / group / f"{kind}.rst")


def caption(group: str, kind: str, level: float | None = None) -> str:
    """With a scenario's `level`, it gives the nominal level and size as numbers."""
    with open(caption_file(group, kind), encoding="utf-8") as file:
        text = " ".join(file.read().split())
    if level is None:
        return text
    text = text.replace("the nominal level", f"the nominal level of {nominal(level)}", 1)
    return text.replace("the nominal size", f"the nominal size of {nominal(1 - level)}", 1)
