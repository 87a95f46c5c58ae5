"""The folder `_set_aside`, which takes the results that a run would overwrite. bns deletes nothing in it."""

import itertools
import os
import shutil
from datetime import datetime
from pathlib import Path

ASIDE = "_set_aside"  # No analysis can have this name.


def now() -> str:
    return datetime.now().strftime("%Y-%m-%d_%H%M%S")


def move_aside(output: Path, name: str, time: str) -> Path:
    """Move a file or folder of the results into `_set_aside`, and return its new path."""
    folders = itertools.chain([time], (f"{time}_{count}" for count in itertools.count(2)))
    places = (output / ASIDE / folder / name for folder in folders)
    place = next(place for place in places if not os.path.lexists(place))
    place.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(output / name, place)
    return place


def is_aside(folder: Path) -> bool:
    return folder.resolve().parent.parent.name == ASIDE


def original_place(folder: Path) -> Path:
    """Return where the folder of an analysis was when it ran. The paths that it records are relative to that."""
    folder = folder.resolve()
    return folder.parents[2] / folder.name if is_aside(folder) else folder
