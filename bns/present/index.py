"""Make the index page of a results folder, from one `Listing` for each analysis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bns.formatting import number
from bns.montecarlo.design_warnings import design_warnings
from bns.present import catalog, descriptions
from bns.present.findings import Finding, findings_of, findings_of_tests
from bns.present.labels import symbol
from bns.present.pages import template
from bns.present.paper_values import is_the_paper
from bns.present.reproduction import Verdict, verdict_on
from bns.present.tables import worst_cases
from bns.present.tables.panel_table import PanelTable
from bns.present.tables.table import Row, Table
from bns.provenance.stamp import Stamp
from bns.results.cubes import Results
from bns.results.dataset_results import DatasetResults
from bns.results.departures import mark_departures


@dataclass(frozen=True)
class Listing:
    """What the index page shows of one analysis."""

    name: str
    paragraphs: Sequence[str]
    warnings: Sequence[str]
    files: Sequence[str]
    findings: Sequence[Finding] = ()
    main_findings: Sequence[Finding] = ()  # those on the paper and on tests, which the terminal shows first
    table: Table | None = None
    overview_row: Row | None = None
    verdict: Verdict | None = None


class LeftOut(NamedTuple):
    """An analysis that the index page cannot summarise."""

    name: str
    reason: str
    has_report: bool


def scenario_listing(results: Results, files: Sequence[str]) -> Listing:
    scenario, marked = results.scenario, mark_departures(results)
    verdict = verdict_on(results) if is_the_paper(scenario) else None
    on_paper = [Finding(f"{verdict.headline} {verdict.evidence}", verdict.is_concern)] if verdict else []
    return Listing(
        scenario.name,
        (scenario.description, descriptions.overview(scenario)),
        design_warnings(scenario),
        files,
        findings=findings_of(results, marked),
        main_findings=[*on_paper, *findings_of_tests(results)],
        table=worst_cases.by_estimator(scenario, marked.rows) if len(scenario.estimators) > 1 else None,
        overview_row=worst_cases.overview_row(scenario, marked.rows),
        verdict=verdict,
    )


def dataset_listing(results: DatasetResults, files: Sequence[str]) -> Listing:
    fit = results.fit
    paragraphs = [results.dataset.description, descriptions.dataset_overview(fit)]
    if estimates := [f"{symbol(name)} = {number(at)}" for name, at in fit["estimates"].items() if at is not None]:
        paragraphs.append(f"The estimates from {fit['observations']:,} observations are {', '.join(estimates)}.")
    return Listing(results.dataset.name, paragraphs, [*filter(None, [results.cause]), *fit["warnings"]], files)


def index_page(
    listings: Sequence[Listing], left_out: Sequence[LeftOut], stamp: Stamp, datasets: PanelTable | None = None
) -> str:
    rows = [each.overview_row for each in listings if each.overview_row]
    levels = {row["level"] for row in rows}
    return template("index.html").render(
        title="Results of bns",
        stamp=stamp,
        listings=listings,
        left_out=left_out,
        datasets=datasets,
        verdict_caption=catalog.caption("tables", "paper_s"),
        overview=worst_cases.by_scenario(rows) if rows else None,
        overview_caption=catalog.caption("tables", "findings", levels.pop() if len(levels) == 1 else None),
    )
