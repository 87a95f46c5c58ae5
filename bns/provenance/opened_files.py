"""Record which files in a config's folder a user's estimator or notebook reads, since its results depend on them."""

import os
import re
import sys
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from bns.errors import BNSError
from bns.files import checksum
from bns.provenance.source_digests import code_version, is_library

WRITTEN = "written"  # This replaces the checksum of a file that the code writes, which is no input.
# Hidden files, bytecode, the records of a package, and the caches of bns.
_NO_INPUTS = re.compile(r"\..*|__pycache__|.*\.(egg|dist)-info|bns-\w+-\d+")


class OpenedFiles:
    """The files that Python opens in `folder` until the process ends, apart from the analysis's own `results`."""

    def __init__(self, folder: Path, results: Path) -> None:
        self._folder, self._results = folder.resolve(), results.resolve()
        self._environment = Path(sys.prefix).resolve()
        self._started = time.time_ns()
        self._read: dict[str, str] = {}
        self._written: set[str] = set()
        code_version()  # It reads the files of bns once, and a checkout may lie in that folder.
        sys.addaudithook(self._on_audit_event)

    def checksums(self) -> dict[str, str]:
        """Return the checksum that each file had when it was first opened, by its path within the folder."""
        return {name: sha256 for name, sha256 in self._read.items() if sha256} | dict.fromkeys(self._written, WRITTEN)

    def _on_audit_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "os.rename":  # A rename writes its target.
            event, arguments = "open", (arguments[1], "w", os.O_WRONLY)
        if event != "open" or isinstance(arguments[0], int):
            return
        file = Path(os.path.abspath(os.fsdecode(arguments[0])))
        with suppress(ValueError):  # An import may read only the bytecode of a module.
            file = Path(source_from_cache(file)) if file.suffix == ".pyc" else file
        if (name := self._name_of(file)) is None:
            return
        if arguments[2] & (os.O_WRONLY | os.O_RDWR):
            self._written.add(name)
        elif name not in self._read and file.is_file():
            self._read[name] = ""  # Taking the checksum opens the file too.
            with suppress(OSError):
                # A file that is newer than the job may be another program's output. A replay checks those.
                if file.stat().st_ctime_ns < self._started:
                    self._read[name] = checksum(file)

    def _name_of(self, file: Path) -> str | None:
        if not file.is_relative_to(self._folder):
            file = file.resolve()
        if not file.is_relative_to(self._folder) or is_library(file):
            return None
        if file.is_relative_to(self._results) and not self._folder.is_relative_to(self._results):
            return None  # Unless the config is the one that the results keep, no input lies among them.
        name = file.relative_to(self._folder)
        if file.is_relative_to(self._environment) and not self._folder.is_relative_to(self._environment):
            return None
        return None if any(map(_NO_INPUTS.fullmatch, name.parts)) else name.as_posix()


def versions_opened(jobs: Iterable[Mapping[str, str]]) -> dict[str, set[str]]:
    """Return all the checksums that each file had when these jobs opened it."""
    versions: dict[str, set[str]] = {}
    for checksums in jobs:
        for name, sha256 in checksums.items():
            versions.setdefault(name, set()).add(sha256)
    return dict(sorted(versions.items()))


def one_version_each(jobs: Iterable[Mapping[str, str]]) -> dict[str, str]:
    """Return the files that the user's code read in these jobs. All must have read the same version of each."""
    versions = versions_opened(jobs)
    for name, found in versions.items():
        if len(found) > 1 and WRITTEN not in found:
            raise BNSError(f"your {name} changed during the run, so the batches disagree. Run the same command again.")
    return {name: WRITTEN if WRITTEN in found else min(found) for name, found in versions.items()}


def changed_files(checksums: Mapping[str, str], folder: Path) -> list[str]:
    """Return the names of the files that are gone or no longer have these checksums."""
    read = {name: sha256 for name, sha256 in checksums.items() if sha256 != WRITTEN}
    return [name for name, sha256 in read.items() if not (folder / name).is_file() or checksum(folder / name) != sha256]
