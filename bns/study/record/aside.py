"""The folder `_set_aside`, which takes what a run would otherwise destroy. Nothing in it is ever deleted."""

import itertools
import os
import shutil
from datetime import datetime
from pathlib import Path

ASIDE = "_set_aside"  # No scenario can have this name.


def now() -> str:
    return datetime.now().strftime("%Y-%m-%d_%H%M%S")


def move_aside(output: Path, name: str, time: str) -> Path:
    """Move a file or a whole folder of the results, and return its new place."""
    folders = itertools.chain([time], (f"{time}_{count}" for count in itertools.count(2)))
    places = (output / ASIDE / folder / name for folder in folders)
    place = next(place for place in places if not os.path.lexists(place))
    place.parent.mkdir(parents=True, exist_ok=True)
    shutil.move(output / name, place)
    return place


def folders_aside(output: Path, name: str) -> list[Path]:
    """The folders that a scenario or dataset has had before, the latest first."""
    return sorted((time / name for time in (output / ASIDE).glob("*") if (time / name).is_dir()), reverse=True)


def is_aside(folder: Path) -> bool:
    return folder.resolve().parent.parent.name == ASIDE


def original_place(folder: Path) -> Path:
    """Where the folder of a scenario or dataset lay when it ran. The paths that it records start from there."""
    folder = folder.resolve()
    return folder.parents[2] / folder.name if is_aside(folder) else folder
