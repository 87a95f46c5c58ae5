"""The page that compares the scenarios and links to everything."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bns.present import catalog, descriptions
from bns.present.findings import findings_of
from bns.present.labels import number, symbol
from bns.present.pages import template
from bns.present.tables.findings import by_estimator, by_scenario
from bns.present.tables.table import Table
from bns.present.worst import Finding
from bns.study.design.design_warnings import advise
from bns.study.record.provenance import Stamp
from bns.study.results.cubes import Results
from bns.study.results.dataset_results import DatasetResults
from bns.study.results.judgement import Judged, judge


@dataclass(frozen=True)
class Listing:
    name: str
    paragraphs: Sequence[str]
    warnings: Sequence[str]
    files: Sequence[str]
    judged: Judged | None = None
    findings: Sequence[Finding] = ()
    table: Table | None = None


class LeftOut(NamedTuple):
    """A scenario or dataset in the folder that cannot be summarised."""

    name: str
    reason: str
    has_report: bool


def scenario_listing(results: Results, files: Sequence[str]) -> Listing:
    scenario, found = results.scenario, judge(results)
    paragraphs = (scenario.description, descriptions.overview(scenario))
    table = by_estimator(scenario, found) if len(scenario.estimators) > 1 else None
    return Listing(scenario.name, paragraphs, advise(scenario), files, found, findings_of(results, found), table)


def dataset_listing(results: DatasetResults, files: Sequence[str]) -> Listing:
    fit, description = results.fit, results.dataset.description
    if results.cause:
        paragraphs: tuple[str, ...] = (description, descriptions.dataset_overview(fit))
        return Listing(results.dataset.name, paragraphs, [results.cause, *fit["warnings"]], files)
    estimates = ", ".join(f"{symbol(name)} = {number(at)}" for name, at in fit["estimates"].items() if at is not None)
    paragraphs = (descriptions.dataset_overview(fit), f"From {fit['observations']:,} observations: {estimates}.")
    return Listing(results.dataset.name, (description, *paragraphs), fit["warnings"], files)


def index_page(
    studies: Sequence[Results],
    scenarios: list[Listing],
    datasets: list[Listing],
    left_out: Sequence[LeftOut],
    stamp: Stamp,
) -> str:
    judged = [(results.scenario, each.judged) for results, each in zip(studies, scenarios, strict=True) if each.judged]
    levels = {scenario.level for scenario, _ in judged}
    caption = catalog.caption("tables", "findings", levels.pop() if len(levels) == 1 else None)
    values = {"overview": by_scenario(judged), "caption": caption, "left_out": left_out}
    return template("index.html").render(
        title="Results of bns", stamp=stamp, scenarios=scenarios, datasets=datasets, **values
    )
