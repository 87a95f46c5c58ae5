"""List the files in a config's folder. A user's estimator may read one in a way that Python does not see."""

import os
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

from bns.study.record import receipts
from bns.study.record.aside import ASIDE
from bns.study.record.code_record import CodeRecord
from bns.study.record.files import digest

_MOST_FILES = 20_000
_NO_INPUTS = {".git", ".snakemake", ".work", ".ipynb_checkpoints", "__pycache__", receipts.FOLDER, ASIDE}
_MARKS_OF_OTHERS = (".work", receipts.FOLDER, "pyvenv.cfg", "conda-meta")  # of results, and of environments


def surroundings_of(states: Mapping[str, str], code: CodeRecord, written: Iterable[str]) -> str:
    """Digest the states of all files but the config, the user's modules and what those write."""
    watched_otherwise = {code.config_file, *code.own_modules, *written}
    return digest({name: state for name, state in states.items() if name not in watched_otherwise})


def states_of_files(folder: Path) -> dict[str, str]:
    """Return the size and time of each file, by its path. A folder that is too large to list always seems changed."""
    states = {}
    for place, children, names in os.walk(folder):
        children[:] = [name for name in children if name not in _NO_INPUTS and not _holds_no_inputs(Path(place, name))]
        for file in (Path(place, name) for name in names):
            if os.path.isfile(file):
                states[file.relative_to(folder).as_posix()] = f"{file.stat().st_size} {file.stat().st_mtime_ns}"
        if len(states) > _MOST_FILES:
            return {"": secrets.token_hex()}
    return states


def _holds_no_inputs(folder: Path) -> bool:
    return any(os.path.exists(folder / name) for name in _MARKS_OF_OTHERS)
