"""The kinds of analysis that a results folder can hold. Each analysis has a folder of its own in there."""

import re
from pathlib import Path
from typing import NamedTuple

WINDOWS = "windows"  # the folder in which a backtest's jobs store the fits and forecasts of its windows
WINDOW_FILE = re.compile(rf"{WINDOWS}/[0-9a-f]{{16}}\.(fit\.json|forecast\.npz)")


class KindFiles(NamedTuple):
    estimates: tuple[str, ...]  # A run never overwrites these files with other results. The first is the main cube.
    early_files: tuple[str, ...] = ()  # These may be there before the estimates are.


# The keys are those of a config and of a manifest.
FILES_BY_KIND = {
    "scenarios": KindFiles(("estimates.nc",), ("covariance.nc", "example_path.nc")),
    "datasets": KindFiles(("fit.nc", "fit.json")),
    "backtests": KindFiles(("scores.nc",)),
}


def kind_of(folder: Path) -> str | None:
    """Return the kind of analysis whose estimates are in the folder, if there is one."""
    found = (key for key, kind in FILES_BY_KIND.items() if any((folder / name).is_file() for name in kind.estimates))
    return next(found, None)


def window_files(folder: Path) -> list[Path]:
    """Return the files of a backtest's finished fits and forecasts, as paths within its folder."""
    found = (file.relative_to(folder) for file in (folder / WINDOWS).glob("*"))
    return sorted(file for file in found if WINDOW_FILE.fullmatch(file.as_posix()))
