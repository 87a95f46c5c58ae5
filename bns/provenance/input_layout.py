"""Say where kept inputs have the config's folder and the working folder, and call a user's code in the latter.

The code of an ordinary config runs in the folder in which the user starts bns. That of a kept config runs in the kept
copy of that folder, so that a relative path leads to the kept file.
"""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, chdir, contextmanager, nullcontext
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple, Self

from bns.errors import InputError

LAYOUT_FILE = "bns-folders.json"
TREE = "files"  # If the user's files reach beyond the config's folder, this folder holds them all as they lay.
_replayed: ContextVar[Path | None] = ContextVar("replayed", default=None)


class InputLayout(NamedTuple):
    config_folder: str = "."  # It is relative to the folder of the kept config.
    working_folder: str = "."  # It is relative to the config's folder.

    @classmethod
    def around(cls, config_folder: Path, opened: Iterable[str], working_folder: str) -> Self:
        """Return a layout with room for the working folder and the opened files, which start from `config_folder`."""
        names = [name for name in (working_folder, *opened) if not os.path.isabs(name)]
        levels = max(Path(name).parts.count("..") for name in names)
        return cls("/".join([TREE, *config_folder.parts[1:][-levels:]]) if levels else ".", working_folder)

    @classmethod
    def load(cls, inputs: Path) -> Self | None:
        if not os.path.isfile(file := inputs / LAYOUT_FILE):
            return None
        try:
            return cls(**{key: os.fspath(value) for key, value in json.loads(file.read_bytes()).items()})
        except (AttributeError, TypeError, ValueError):
            raise InputError(f"{file} is damaged. Take it from the results again.") from None

    def to_bytes(self) -> bytes:
        return (json.dumps(self._asdict(), indent=1) + "\n").encode()

    def place(self, name: str) -> str:
        """Return where a file lies among the inputs, given its name from the config's folder."""
        return os.path.normpath(os.path.join(self.config_folder, name))


def kept_around(config_folder: Path) -> tuple[Path, InputLayout] | None:
    """Return the kept inputs that have this config's folder, or a copy of them, with their layout."""
    config_folder = config_folder.resolve()
    for inputs in (config_folder, *(each.parent for each in config_folder.parents if each.name == TREE)):
        if (layout := InputLayout.load(inputs)) and inputs / layout.config_folder == config_folder:
            return inputs, layout
    return None


def working_folder(config_folder: Path) -> Path | None:
    """Return the folder in which a config's code must run, or None if that is the process's own."""
    if replayed := _replayed.get():
        return replayed
    if not (kept := kept_around(config_folder)):
        return None
    folder = kept[0] / kept[1].place(kept[1].working_folder)
    folder.mkdir(parents=True, exist_ok=True)  # It may hold no kept file.
    return folder


def working_in(folder: Path | None) -> AbstractContextManager[None]:
    return chdir(folder) if folder else nullcontext()


@contextmanager
def replaying_in(folder: Path | None) -> Iterator[None]:
    """Let the user's code that this block loads run in the folder in which it made the results."""
    token = _replayed.set(folder)
    try:
        yield
    finally:
        _replayed.reset(token)
