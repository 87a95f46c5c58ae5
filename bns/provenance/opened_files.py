"""Record which files a user's code reads, since its results depend on them.

A file's name starts from the config's folder, unless it is absolute since the file cannot move with that folder.
"""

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
from bns.provenance.input_layout import LAYOUT_FILE, kept_around, working_folder
from bns.provenance.source_digests import code_version, is_library

# This replaces the checksum of what is no input: a file that the code writes, and the folder from which its relative
# paths start. The name of that folder ends in a slash.
WRITTEN = "written"
# Hidden files, bytecode, the records of a package, and the caches of bns.
_NO_INPUTS = re.compile(rf"\.(?!\.$).*|__pycache__|.*\.(egg|dist)-info|bns-\w+-\d+|{re.escape(LAYOUT_FILE)}")
_OF_SYSTEM = "/bin /dev /etc /lib /lib64 /nix /opt /proc /run /sys /usr /var /Library /System /private/etc ~/Library"
_OF_LIBRARIES = ("IPYTHONDIR", "MPLCONFIGDIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_DATA_HOME")


class OpenedFiles:
    """The files that Python opens from now on, apart from those of libraries, the system and the `results`."""

    def __init__(self, folder: Path, results: Path | None = None) -> None:
        self._folder, self._results = folder.resolve(), results and results.resolve()
        self._kept = kept[0] if (kept := kept_around(folder)) else None
        self._working = working_folder(folder) or Path.cwd()
        self._environment = Path(sys.prefix).resolve()
        foreign = [*_OF_SYSTEM.split(), *map(os.environ.get, _OF_LIBRARIES), *sys.path, sys.prefix, sys.base_prefix]
        places = (Path(os.path.expanduser(each)).resolve() for each in foreign if each)
        self._foreign = [each for each in places if each != self._working and not self._folder.is_relative_to(each)]
        self._started = time.time_ns()
        self._read: dict[str, str] = {}
        self._written: set[str] = set()
        self._relative: set[str] = set()  # the files that were opened by a relative path
        self._is_stopped = False
        code_version()  # It reads the files of bns once, and a checkout may lie in that folder.
        sys.addaudithook(self._on_audit_event)

    def checksums(self) -> dict[str, str]:
        """Return the checksum that each file had when it was first opened, by its name."""
        outside = {name for name in self._written if name.startswith(("/", "../"))}
        # Another job can take only a lasting file for an input, such as a cache. Libraries write many that do not last.
        passing = {name for name in outside if name not in self._read or not os.path.exists(self._folder / name)}
        read = {name: sha256 for name, sha256 in self._read.items() if sha256 and name not in passing}
        written = list(self._written - passing)
        if self._relative & read.keys() - self._written:
            written.append(f"{os.path.relpath(self._working, self._folder)}/")
        return read | dict.fromkeys(written, WRITTEN)

    def stop(self) -> None:
        self._is_stopped = True  # An audit hook cannot be removed.

    def _on_audit_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "os.rename":  # A rename writes its target.
            event, arguments = "open", (arguments[1], "w", os.O_WRONLY)
        if event != "open" or self._is_stopped or isinstance(arguments[0], int):
            return
        given = Path(os.fsdecode(arguments[0]))
        file = Path(os.path.abspath(given))
        with suppress(ValueError):  # An import may read only the bytecode of a module.
            file = Path(source_from_cache(file)) if file.suffix == ".pyc" else file
        if (name := self._name_of(file, given)) is None:
            return
        if not given.is_absolute() and Path.cwd() != self._results:  # A notebook runs among the results.
            self._relative.add(name)
        if arguments[2] & (os.O_WRONLY | os.O_RDWR):
            self._written.add(name)
        elif name not in self._read and os.path.isfile(file):
            self._read[name] = ""  # Taking the checksum opens the file too.
            with suppress(OSError):
                # A file that is newer than the job may be another program's output. A replay checks those.
                if file.stat().st_ctime_ns < self._started:
                    self._read[name] = checksum(file)

    def _name_of(self, file: Path, given: Path) -> str | None:
        real = file if file.is_relative_to(self._folder) else Path(os.path.realpath(file))
        is_inside, is_kept = real.is_relative_to(self._folder), self._kept in file.parents
        if is_library(real):
            return None
        if self._is_result(real, is_beside_config=is_inside or is_kept):
            return None
        if real.is_relative_to(self._environment) and not self._folder.is_relative_to(self._environment):
            return None
        name = os.path.relpath(real if is_inside else file, self._folder)
        if any(map(_NO_INPUTS.fullmatch, Path(name).parts)):
            return None
        if is_inside or is_kept:
            return name
        is_from_config = not given.is_absolute() or given.is_relative_to(self._folder)  # as in ../data/x.csv
        if file.suffix in (".py", ".pyc") or (not is_from_config and any(map(real.is_relative_to, self._foreign))):
            return None
        shares_a_project = not Path(os.path.expanduser("~")).is_relative_to(os.path.commonpath([file, self._folder]))
        return name if not self._kept and (is_from_config or shares_a_project) else str(file)

    def _is_result(self, file: Path, *, is_beside_config: bool) -> bool:
        """Tell whether a file is a result and no input. Another analysis's counts as an input beside the config."""
        if not self._results or self._results.parent not in file.parents:
            return False
        if self._folder.is_relative_to(self._results):  # The config is the one that these results keep.
            return not is_beside_config
        return self._results in file.parents or not (is_beside_config or self._results.parent in self._folder.parents)


def working_folder_of(names: Iterable[str]) -> str | None:
    """Return the working folder among the recorded names, which have one if the code opened a relative path."""
    return min((name.removesuffix("/") for name in names if name.endswith("/")), default=None)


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
