"""Notice changes to the files beside a config. A user's estimator may read them in a way that Python cannot see."""

import os
import re
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

from bns.files import digest
from bns.provenance import receipts
from bns.provenance.code_record import CodeRecord
from bns.provenance.set_aside import ASIDE

_MOST_FILES = 20_000
_NO_INPUTS = {".git", ".snakemake", ".work", ".ipynb_checkpoints", "__pycache__", receipts.FOLDER, ASIDE}
_LOGS = re.compile(r".*\.log|nohup\.out|slurm-\d+\.out")  # The run itself may be writing to one.
_MARKERS = (".work", receipts.FOLDER, "pyvenv.cfg", "conda-meta")  # These mark results and Python environments.


def nearby_files_digest(states: Mapping[str, str], code: CodeRecord, written: Iterable[str]) -> str:
    """Return a digest of the sizes and times of all files but the config, the user's modules and what those write."""
    watched_otherwise = {code.config_file, *code.own_modules, *written}
    return digest({name: state for name, state in states.items() if name not in watched_otherwise})


def states_of_files(folder: Path) -> dict[str, str]:
    """Return the size and time of each file, by its path. A folder that is too large to list always seems changed."""
    states, seen = {}, set()
    for place, children, names in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(place)) in seen:  # A link leads back to it.
            children.clear()
            continue
        seen.add(real)
        children[:] = [name for name in sorted(children) if _may_hold_inputs(Path(place, name))]
        for file in (Path(place, name) for name in names if not _LOGS.fullmatch(name)):
            if os.path.isfile(file):
                states[file.relative_to(folder).as_posix()] = f"{file.stat().st_size} {file.stat().st_mtime_ns}"
        if len(states) > _MOST_FILES:
            return {"": secrets.token_hex()}
    return states


def _may_hold_inputs(folder: Path) -> bool:
    return folder.name not in _NO_INPUTS and not any(os.path.exists(folder / name) for name in _MARKERS)
