"""Write the index page, the summaries across scenarios and across datasets, and the findings for the terminal."""

from pathlib import Path

from bns.files import write_text
from bns.present.index import LeftOut, index_page
from bns.present.tables import side_by_side
from bns.provenance.job_records import recorded_job_in
from bns.provenance.stamp import study_stamp
from bns.results.dataset_results import DatasetResults
from bns.workflow import main_findings, plans
from bns.workflow.analyses.kinds import KINDS


def main(study_plan: str, folder: str) -> None:
    study, output = plans.read(study_plan), Path(folder)
    by_kind, running = study["analyses"], list(study["of_this_run"])
    stamp = study_stamp({name: origin for analyses in by_kind.values() for name, origin in analyses.items()})
    inputs = [f"{name}/{file}" for kind in KINDS for name in by_kind[kind] for file in KINDS[kind].result_files]
    left_out = [LeftOut(name, why, (output / name / "report.html").exists()) for name, why in study["left_out"].items()]
    listings, warnings = [], []
    with recorded_job_in(output, inputs, step="index"):
        for key, kind in KINDS.items():
            folders = [output / name for name in by_kind[key]]
            listings += kind.listings(folders, stamp, output, running)
            warnings += [text for each in folders if each.name in running for text in kind.stored_warnings(each)]
        fits = [DatasetResults(output / name) for name in by_kind["datasets"]]
        datasets = side_by_side.write(fits, output, study["page_width"]) if fits else None
        write_text(output / "index.html", index_page(listings, left_out, stamp, datasets))
    main_findings.save([each for each in listings if each.name in running], warnings, output)  # It gets no receipt.
