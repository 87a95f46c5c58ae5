"""Keep the inputs of one analysis and write its manifest, once all its files are there."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from bns.present import planned_files
from bns.present.own_files import own_names
from bns.present.own_notebook import code_of, read_notebook
from bns.provenance import batch_locations, kept_inputs
from bns.provenance.code_record import CODE, CodeRecord
from bns.provenance.input_layout import LAYOUT_FILE, InputLayout
from bns.provenance.job_environment import merged_environment
from bns.provenance.job_records import recorded_job
from bns.provenance.kinds import FILES_BY_KIND, window_files
from bns.provenance.manifest import ANALYSIS_KEY
from bns.provenance.manifest_writing import check_config, environments, file_entry, write_manifest
from bns.provenance.opened_files import working_folder_of
from bns.provenance.output_records import OutputRecords
from bns.provenance.receipts import INPUTS, UNSTAMPED, relative, within
from bns.provenance.requirements import installed_requirements
from bns.provenance.stamp import make_stamp
from bns.provenance.usage import Usage, total_usage, usage_in_log
from bns.results import file_names
from bns.workflow import plans


def main(plan_file: str, folder: str) -> None:
    home, plan = Path(folder), plans.read(plan_file)
    records, section = OutputRecords(home.parent), plan["section"]
    stamp = make_stamp(home.name, section["config_hash"], section["seed"])
    code = CodeRecord.of_this_run(home)
    sources = plan["sources"] | {file: [] for file in code.all_copies}
    added_by_notebook = filter(records.exists, own_names(records, home.name))
    sources |= {relative(home.name, name): sources["report.html"] for name in added_by_notebook}
    kept, opened, layout = _keep_inputs(records, home, plan, code, sources)
    sources |= {file: [] for file in kept}
    _discard_unlisted_files(records, home.name, sources)
    with recorded_job(home, [*sources, *batch_locations.record_files(home)], stamp["config_hash"], step="seal") as job:
        files = {}
        for file in sources:
            name = within(home.name, file)
            files[file] = file_entry(home.parent, name, job.read[name], sources[file])
            if not file.startswith(("paths/", *UNSTAMPED)):  # These outlive the config that first had them.
                check_config(home / file, files[file], stamp)
        contents = merged_environment(job.read[within(home.name, plan["main_file"])].made_by) | {
            ANALYSIS_KEY: home.name,
            "configs": [{"file": section["config"], "text": plan["config_text"]}],
            **{kind: {home.name: section} if kind == plan["kind"] else {} for kind in FILES_BY_KIND},
            "environments": environments(job.read[within(home.name, file)] for file in sources),
            "opened": opened,
            "requirements": _requirements(home, kept, layout, section.get("notebook")),
            "usage": _usage(records, home, sources),
        }
        write_manifest(home, stamp, contents, files)


def _keep_inputs(
    records: OutputRecords, home: Path, plan: dict[str, Any], code: CodeRecord, outputs: Iterable[str]
) -> tuple[list[str], dict[str, str], InputLayout]:
    """Write inputs/. Return its files, the checksums of the other files that the user's code opened, and its layout."""
    contents = {name: text.encode("latin-1") for name, text in plan["inputs"].items()}
    with recorded_job(home, code.all_copies):  # This refuses an edited copy.
        contents |= {name: (home / CODE / name).read_bytes() for name in code.own_modules | code.measure_modules}
    config_folder = (home.resolve() / code.config_folder).resolve()
    made = records.receipts_of(within(home.name, file) for file in outputs)
    jobs = [plan["opened"], *(receipt.opened for receipt in made.values())]
    opened = kept_inputs.files_opened(records, jobs, config_folder)
    opened = {name: sha256 for name, sha256 in opened.items() if name not in (*contents, code.config_file)}
    kept_inputs.check_kept_files_were_read(opened, config_folder)
    working = working_folder_of(name for job in jobs for name in job)
    layout, config = InputLayout.around(config_folder, opened, working or "."), contents.pop(kept_inputs.CONFIG)
    if up := "../" * len(Path(layout.config_folder).parts):
        from bns.workflow.config.extract import with_data_folder  # It is slow to load.

        config = with_data_folder(config.decode(), plan["kind"], home.name, lambda given: up + given).encode()
    contents = {layout.place(name): source for name, source in contents.items()} | {kept_inputs.CONFIG: config}
    contents |= {LAYOUT_FILE: layout.to_bytes()} if opened or working else {}
    data = plan["section"]["resolved"].get("checksums", ())
    return kept_inputs.keep(home, contents, opened, config_folder, data, layout), opened, layout


def _requirements(home: Path, kept: list[str], layout: InputLayout, notebook: dict[str, str] | None) -> dict[str, Any]:
    modules = [name for name in kept if name.endswith(".py")]
    sources = [(home / name).read_text(encoding="utf-8", errors="replace") for name in modules]
    sources += [
        code_of(read_notebook(home / name)) for name in kept if notebook and Path(name).name == notebook["file"]
    ]
    return installed_requirements(
        sources, [os.path.relpath(name, f"{INPUTS}/{layout.config_folder}") for name in modules]
    )


def _usage(records: OutputRecords, home: Path, outputs: Iterable[str]) -> Usage:
    """Add up the time of the jobs that made the outputs and their batches."""
    batches = [*batch_locations.record_files(home), *window_files(home)]
    names = [*(name for name in outputs if not name.startswith(UNSTAMPED)), *map(str, batches)]
    used = [receipt.usage for receipt in records.receipts_of(within(home.name, name) for name in names).values()]
    if any(".filed." in batch.name for batch in batches):  # A job that simulates temporary paths leaves no receipt.
        used += filter(None, map(usage_in_log, home.glob("logs/simulate/*/*.log")))
    return total_usage(used)


def _discard_unlisted_files(records: OutputRecords, analysis: str, listed: planned_files.Inputs) -> None:
    """Remove the figures, tables and inputs that only an earlier version of bns, the config or the notebook had."""
    for name in records.names(analysis):
        file = relative(analysis, name)
        if file.startswith(("figures/", "tables/", f"{file_names.OWN}/", f"{INPUTS}/")) and file not in listed:
            records.discard(name)
