"""Write the manifest of one analysis, once all its files are there."""

from pathlib import Path

from bns.present import planned_files
from bns.present.own_files import own_names
from bns.provenance import batch_locations
from bns.provenance.code_record import CODE, CodeRecord
from bns.provenance.job_environment import merged_environment
from bns.provenance.job_records import recorded_job
from bns.provenance.kinds import FILES_BY_KIND
from bns.provenance.manifest import ANALYSIS_KEY
from bns.provenance.manifest_writing import check_config, environments, file_entry, write_manifest
from bns.provenance.output_records import OutputRecords
from bns.provenance.receipts import relative, within
from bns.provenance.stamp import make_stamp
from bns.results import file_names
from bns.workflow import plans


def main(plan_file: str, folder: str) -> None:
    home, plan = Path(folder), plans.read(plan_file)
    records, section = OutputRecords(home.parent), plan["section"]
    stamp = make_stamp(home.name, section["config_hash"], section["seed"])
    sources = plan["sources"] | {file: [] for file in CodeRecord.of_this_run(home).module_copies}
    added_by_notebook = filter(records.exists, own_names(records, home.name))
    sources |= {relative(home.name, name): sources["report.html"] for name in added_by_notebook}
    _discard_unlisted_files(records, home.name, sources)
    with recorded_job(home, [*sources, *batch_locations.record_files(home)], stamp["config_hash"], step="seal") as job:
        files = {}
        for file in sources:
            name = within(home.name, file)
            files[file] = file_entry(home.parent, name, job.read[name], sources[file])
            if not file.startswith(("paths/", f"{CODE}/")):  # These outlive the config that first had them.
                check_config(home / file, files[file], stamp)
        contents = merged_environment(job.read[within(home.name, plan["main_file"])].made_by) | {
            ANALYSIS_KEY: home.name,
            "configs": [{"file": section["config"], "text": plan["config_text"]}],
            **{kind: {home.name: section} if kind == plan["kind"] else {} for kind in FILES_BY_KIND},
            "environments": environments(job.read[within(home.name, file)] for file in sources),
        }
        write_manifest(home, stamp, contents, files)


def _discard_unlisted_files(records: OutputRecords, analysis: str, listed: planned_files.Inputs) -> None:
    """Remove the figures and tables that an earlier version of bns or of the notebook made, and this one does not."""
    for name in records.names(analysis):
        file = relative(analysis, name)
        if file.startswith(("figures/", "tables/", f"{file_names.OWN}/")) and file not in listed:
            records.discard(name)
