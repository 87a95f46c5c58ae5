"""Write the summary across scenarios, and the index page."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bns.present.index import LeftOut, dataset_listing, index_page, scenario_listing
from bns.present.layout import CUBES, FITS, dataset_files, scenario_files
from bns.present.tables.table import write_csv
from bns.steps.job import run
from bns.study.batch import plans
from bns.study.record.files import write_text
from bns.study.record.making import making_in
from bns.study.record.provenance import study_stamp
from bns.study.results.cubes import Results, save_cube
from bns.study.results.dataset_results import DatasetResults
from bns.study.results.summary import across_scenarios
from bns.wiring import headlines


def main(study_plan: str, folder: str) -> None:
    study, output = plans.read(study_plan), Path(folder)
    cubes = [f"{name}/{file}" for name in study["scenarios"] for file in CUBES]
    fits = [f"{name}/{file}" for name in study["datasets"] for file in FITS]
    with making_in(output, [*cubes, *fits], step="index"):
        found = _write(study, output)
    # They are no result, and get no receipt.
    headlines.save([entry for entry in found if entry.name in study["of_this_run"]], output)


def _files(folder: Path, planned: Iterable[str], study: dict[str, Any]) -> list[str]:
    """Those of this run may be yet to come. Another release may have made other files."""
    return sorted(file for file in planned if folder.name in study["of_this_run"] or (folder / file).exists())


def _write(study: dict[str, Any], output: Path) -> list[headlines.Entry]:
    stamp = study_stamp(study["scenarios"] | study["datasets"])
    studies = [Results(output / name) for name in study["scenarios"]]
    cube, table = across_scenarios(studies, stamp)
    save_cube(cube, output / "summary.nc")
    write_csv(table, output / "summary.csv")
    scenarios = [
        scenario_listing(results, _files(results.folder, scenario_files(results.scenario), study))
        for results in studies
    ]
    fits = [DatasetResults(output / name) for name in study["datasets"]]
    datasets = [
        dataset_listing(results, _files(results.folder, dataset_files(results.kind), study)) for results in fits
    ]
    left_out = [LeftOut(name, why, (output / name / "report.html").exists()) for name, why in study["left_out"].items()]
    write_text(output / "index.html", index_page([*scenarios, *datasets], left_out, stamp))
    found = [headlines.of_scenario(each.name, each.findings, each.main_findings) for each in scenarios]
    return [*found, *(headlines.of_fit(results.dataset.name, results.fit) for results in fits)]


if __name__ == "__main__":
    run(main)
