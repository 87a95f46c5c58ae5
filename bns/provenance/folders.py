"""Tell a results folder from the folder of one analysis, even after it has been moved or renamed."""

from contextlib import suppress
from pathlib import Path

from bns.errors import InputError
from bns.provenance import receipts
from bns.provenance.kinds import FILES_BY_KIND
from bns.provenance.manifest import ANALYSIS_KEY, NAME, read_manifest

_MARKERS = [
    "report.ipynb",
    *(name for kind in FILES_BY_KIND.values() for name in (kind.estimates[0], *kind.early_files)),
]
_DEEPEST = 4  # as in results/scenario/paths/key/file


def is_analysis(folder: Path) -> bool:
    """Return whether a folder is that of one analysis, finished or not."""
    if (folder / ".work").is_dir():
        return False
    if any((folder / name).is_file() for name in _MARKERS):
        return True
    if (folder / "index.html").is_file():
        return False
    with suppress(InputError):
        return ANALYSIS_KEY in read_manifest(folder)
    is_planned = folder.is_dir() and (folder.parent / ".work" / "plans" / folder.name).is_dir()
    return is_planned or (folder / receipts.FOLDER).is_dir()


def analyses_in(output: Path) -> list[str]:
    return sorted(folder.name for folder in output.glob("[!.]*/") if is_analysis(folder))


def locate(file: Path) -> tuple[Path, str] | None:
    """Return the results folder of a file, and its name there. For a copied analysis, that is the folder above it."""
    file = file.resolve()
    for folder in file.parents[:_DEEPEST]:
        if (folder / NAME).is_file() or (folder / receipts.FOLDER).is_dir():
            output = folder.parent if is_analysis(folder) else folder
            return output, file.relative_to(output).as_posix()
    return None
