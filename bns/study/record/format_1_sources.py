"""Format 1 kept no copy of a user's modules. It digested them together with the source of bns."""

import hashlib
import json
import sys
from collections.abc import Iterable
from pathlib import Path

from bns.study.record.sources import closure, module_file

# The SHA-256 of each of bns's files that went into that digest, by release.
_OURS = Path(__file__).with_suffix(".json")


def are_unchanged(modules: Iterable[str], config_folder: Path, estimation_code: str) -> bool:
    """Whether the user's modules, which must have been imported, still give the digest that a release stored."""
    files = {file for module in modules for file in _digested_files(module, config_folder)}
    theirs = [hashlib.sha256(file.read_bytes()).digest() for file in files]
    releases = (map(bytes.fromhex, ours) for ours in json.loads(_OURS.read_bytes()).values())
    return estimation_code in {hashlib.sha256(b"".join(sorted([*ours, *theirs]))).hexdigest()[:12] for ours in releases}


def _digested_files(module: str, config_folder: Path) -> set[Path]:
    if module_file(module, config_folder):
        return closure([module], config_folder)
    file = Path(getattr(sys.modules.get(module), "__file__", None) or __file__)
    root = (file.parent if file.stem == "__init__" else file).parents[module.count(".")]
    return closure([module], root, module.partition(".")[0])
