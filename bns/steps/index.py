"""Write the summary across scenarios, and the index page."""

from pathlib import Path
from typing import Any

from bns.present.index import dataset_listing, index_page, scenario_listing
from bns.present.layout import CUBES, FITS, dataset_files, scenario_files
from bns.present.size_and_power import findings_of_tests
from bns.present.tables.table import write_csv
from bns.steps import plan
from bns.steps.job import run
from bns.study.record.files import write_text
from bns.study.record.making import making_in
from bns.study.record.provenance import study_stamp
from bns.study.results.cubes import Results, save_cube
from bns.study.results.dataset_results import DatasetResults
from bns.study.results.summary import across_scenarios
from bns.wiring import headlines


def main(study_plan: str, folder: str) -> None:
    study, output = plan.read(study_plan), Path(folder)
    cubes = [f"{name}/{file}" for name in study["scenarios"] for file in CUBES]
    fits = [f"{name}/{file}" for name in study["datasets"] for file in FITS]
    with making_in(output, [*cubes, *fits]):
        found = _write(study, output)
    headlines.save(found, output)  # They are no result, and get no receipt.


def _write(study: dict[str, Any], output: Path) -> list[headlines.Entry]:
    stamp = study_stamp(study["scenarios"] | study["datasets"])
    studies = [Results(output / name) for name in study["scenarios"]]
    cube, table = across_scenarios(studies, stamp)
    save_cube(cube, output / "summary.nc")
    write_csv(table, output / "summary.csv")
    scenarios = [scenario_listing(results, sorted(scenario_files(results.scenario))) for results in studies]
    fits = [DatasetResults(output / name) for name in study["datasets"]]
    datasets = [dataset_listing(results, sorted(dataset_files(results.dataset))) for results in fits]
    write_text(output / "index.html", index_page(studies, scenarios, datasets, stamp))
    found = [
        headlines.of_scenario(each.name, each.findings, list(findings_of_tests(results)))
        for each, results in zip(scenarios, studies, strict=True)
    ]
    return [*found, *(headlines.of_fit(results.dataset.name, results.fit) for results in fits)]


if __name__ == "__main__":
    run(main)
