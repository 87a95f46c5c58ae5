"""Collect the figures and tables that a user's notebook adds.

The notebook writes them to a draft folder. Its job then moves them into the results, like its other outputs.
"""

import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Container, Iterator
from contextlib import contextmanager
from pathlib import Path

from bns.errors import InputError
from bns.files import atomic
from bns.provenance.opened_files import OpenedFiles, changed_files
from bns.provenance.output_records import OutputRecords
from bns.provenance.receipts import within
from bns.results.file_names import OWN

CAPTION_KEY = "bns_captions"  # Under this key, the metadata of an output in the report give a file its caption.
_DRAFTS = "BNS_OWN_DRAFTS"  # The kernel inherits this environment variable, which names the draft folder.


def own_names(records: OutputRecords, analysis: str) -> list[str]:
    """Return the files that the notebook of an analysis added in its last run, whether or not they still exist."""
    return sorted(records.names(analysis, f"{OWN}/"))


def why_report_is_stale(records: OutputRecords, analysis: str, config_folder: Path, unsound: Container[str]) -> str:
    """Return why a report must run again, or "". Snakemake does not track the files that a notebook adds or reads."""
    report = within(analysis, "report.html")
    if report in unsound or not records.exists(report) or not records.receipt(report):
        return ""
    if any(name in unsound or not records.exists(name) for name in own_names(records, analysis)):
        return "has lost a figure or table that its notebook added"
    return why_opened_files_differ(records, report, config_folder, unsound)


def why_opened_files_differ(records: OutputRecords, name: str, config_folder: Path, unsound: Container[str]) -> str:
    """Return which file has changed since the user's code read it for this output, as a reason, or else ""."""
    if name in unsound or not records.exists(name) or not (receipt := records.receipt(name)):
        return ""
    changed = changed_files(receipt.opened, config_folder)
    return f"is from another version of {changed[0]}" if changed else ""


def prepare_kernel(config_folder: str, home: str, checksum_file: str) -> None:
    """Let a user's notebook import from the config's folder. After each cell, list the files that it has read."""
    from IPython.core.getipython import get_ipython

    sys.path.append(config_folder)  # It comes last, so that the user's files shadow no library.
    opened, shell = OpenedFiles(Path(config_folder), Path(home)), get_ipython()
    assert shell is not None
    shell.events.register("post_execute", lambda: Path(checksum_file).write_text(json.dumps(opened.checksums())))


@contextmanager
def collecting_own_files(home: Path) -> Iterator[None]:
    """Delete the files that the notebook added in its last run, and save those that it adds within this block."""
    records = OutputRecords(home.parent)
    for name in own_names(records, home.name):
        records.discard(name)
    with tempfile.TemporaryDirectory() as drafts:
        os.environ[_DRAFTS] = drafts
        try:
            yield
        finally:
            del os.environ[_DRAFTS]
        for file in sorted(Path(drafts).iterdir()):
            with atomic(home / OWN / file.name) as partial:
                shutil.copyfile(file, partial)


@contextmanager
def draft(name: str, suffix: str) -> Iterator[Path]:
    """Yield the path, without a suffix, for a user's figure or table. Outside the workflow, the file is discarded."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise InputError(f"the name {name!r} is not safe in a path. Use up to 64 ASCII letters, digits, '_' and '-'.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get(_DRAFTS, scratch))
        if any(file.name.lower() == f"{name}.{suffix}".lower() for file in folder.iterdir()):
            raise InputError(f"this report has added {name}.{suffix} already. Give each its own name.")
        yield folder / name
