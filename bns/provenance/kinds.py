"""The kinds of analysis that a results folder can hold. Each analysis has a folder of its own in there."""

from pathlib import Path
from typing import NamedTuple


class KindFiles(NamedTuple):
    estimates: tuple[str, ...]  # A run never overwrites these files with other results. The first is the main cube.
    early_files: tuple[str, ...] = ()  # These may be there before the estimates are.


# The keys are those of a config and of a manifest.
FILES_BY_KIND = {
    "scenarios": KindFiles(("estimates.nc",), ("covariance.nc", "example_path.nc")),
    "datasets": KindFiles(("fit.nc", "fit.json")),
}


def kind_of(folder: Path) -> str | None:
    """Return the kind of analysis whose main cube is in the folder, if there is one."""
    return next((key for key, kind in FILES_BY_KIND.items() if (folder / kind.estimates[0]).is_file()), None)
