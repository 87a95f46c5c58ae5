"""Checks of a file that a command is to write, before its slow work."""

import os
from collections.abc import Sequence
from pathlib import Path

from bns.errors import InputError


def check_target(flag: str, file: Path, inputs: Sequence[Path] = ()) -> None:
    if file.exists() and not file.is_file():
        raise InputError(f"{flag} takes the name of a file, and {file} is {'a folder' if file.is_dir() else 'none'}")
    if file.exists() and any(file.samefile(each) for each in inputs):
        raise InputError(f"{flag} would overwrite the data in {file}. Give another name.")
    if not file.parent.is_dir():
        raise InputError(f"{flag}: there is no folder {file.parent}")
    if not os.access(file.parent, os.W_OK | os.X_OK):
        raise InputError(f"{flag}: the folder {file.parent} cannot be written to")
