"""Estimate each replication of a batch. Without a file of paths, each path is simulated in memory."""

import json
from contextlib import ExitStack
from pathlib import Path

from tqdm import tqdm

from bns.files import replications
from bns.montecarlo.paths import files_behind, read_paths, stream_paths
from bns.montecarlo.plugin_sources import importing_copies
from bns.montecarlo.point import Point
from bns.montecarlo.procedures import EstimatorChoice, InferenceSettings
from bns.montecarlo.replications import estimate_batch
from bns.provenance.code_record import CODE, CodeRecord
from bns.provenance.job_records import folder_of_batch, recorded_job
from bns.provenance.opened_files import OpenedFiles, one_version_each


def main(design: str, estimators: str, inference: str, plugin_folder: str, target: str, source: str = "") -> None:
    point, record = Point.from_json(design), Path(target)
    choices = [EstimatorChoice(**choice) for choice in json.loads(estimators)]
    home, numbers = folder_of_batch(record), replications(record)
    paths = read_paths(point, Path(source)) if source else stream_paths(point, numbers, Path(plugin_folder))
    kept = [Path(source).relative_to(home)] if source and folder_of_batch(Path(source)) == home else []
    code = CodeRecord.of_this_run(home)
    with recorded_job(home, [*kept, *code.module_copies]) as job, ExitStack() as stack:
        job.check = code.guard()
        if not point.has_model or any(choice.is_plugin for choice in choices):
            opened = OpenedFiles(Path(plugin_folder), home).checksums
            # The estimates also depend on the files that a user's simulator read in an earlier job.
            job.opened = (lambda: one_version_each([files_behind(Path(source)), opened()])) if source else opened
            stack.enter_context(importing_copies(home / CODE))
        layout = "{n} of {total} replications, {remaining} left"  # A long batch shows its progress in its log.
        bar = stack.enter_context(tqdm(total=len(numbers), bar_format=layout, delay=10, mininterval=10))

        def report(done: int) -> None:
            bar.update(done - bar.n)

        tests = InferenceSettings.from_json(inference)
        estimate_batch(point, choices, paths, record, Path(plugin_folder), report, inference=tests)
