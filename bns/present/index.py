"""The page that compares the scenarios and links to everything."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from bns.maths.process.model import GENERIC
from bns.present import findings
from bns.present.labels import MISSING, decimals, number, settings, share, symbol, whole
from bns.present.pages import template
from bns.present.tables.table import Column, Table, text, value
from bns.study.design.advice import advise
from bns.study.record.provenance import Stamp
from bns.study.results.cubes import Results, select
from bns.study.results.dataset_results import DatasetResults


@dataclass(frozen=True)
class Listing:
    name: str
    paragraphs: Sequence[str]
    warnings: Sequence[str]
    files: Sequence[str]


def scenario_listing(results: Results, files: Sequence[str]) -> Listing:
    scenario = results.scenario
    paragraphs = (scenario.description, f"{findings.overview(scenario)} {findings.outcomes(results)}")
    return Listing(scenario.name, paragraphs, advise(scenario), files)


def dataset_listing(results: DatasetResults, files: Sequence[str]) -> Listing:
    fit = results.fit
    estimates = ", ".join(f"{symbol(name)} = {number(at)}" for name, at in fit["estimates"].items() if at is not None)
    paragraphs = (findings.dataset_overview(fit), f"From {fit['observations']:,} observations: {estimates}.")
    return Listing(results.dataset.name, (results.dataset.description, *paragraphs), fit["warnings"], files)


def index_page(studies: Sequence[Results], scenarios: list[Listing], datasets: list[Listing], stamp: Stamp) -> str:
    values = {"overview": _overview(studies), "scenarios": scenarios, "datasets": datasets}
    return template("index.html").render(title="Results of bns", stamp=stamp, **values)


def _overview(studies: Sequence[Results]) -> Table:
    rows = []
    for results in studies:
        point = results.scenario.last_point
        design = settings({"observations": point.observations} | point.sweep)
        for estimator in results.scenario.estimator_names:
            cell = select(results.generic_summary, point, estimator=estimator)
            row = {
                "scenario": results.scenario.name,
                "design": design,
                "estimator": estimator,
                "replications": results.scenario.replications,
            }
            row |= {"failed": float(cell["failure_rate"]), "coverage": findings.span(cell["coverage"], 100, 1)}
            row |= dict(zip(GENERIC, cell["sd_ratio"].values, strict=True))
            row |= {"mcse": float(cell["sd_ratio_mcse"].max()), "bias": float(findings.relative_bias(cell).max())}
            rows.append(row)
    columns = [text("scenario", key=True), text("design", key=True), text("estimator")]
    columns += [value("replications", "reps", whole), value("failed", "failed", share)]
    columns += [*(value(name, symbol(name), decimals) for name in GENERIC), value("mcse", "MC error", decimals)]
    columns.append(value("bias", "bias / SD", decimals))
    return Table(pd.DataFrame(rows), [*columns, Column("coverage (%)", lambda row: row["coverage"] or MISSING)])
