"""Settings for a process that shares its node and its file system with others."""

import os
import tempfile
from pathlib import Path


def prepare() -> None:
    """Limit the libraries to one thread, and turn off HDF5's locks. Call it before NumPy or netCDF4 load.

    One thread also makes sums independent of the number of cores.
    """
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMBA_NUM"):
        os.environ[f"{library}_THREADS"] = "1"
    os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"  # Files are renamed into place, and never changed after.
    _move_unwritable_caches()


def private_folder(name: str, parent: str | None = None) -> Path | None:
    """Return this user's own folder in the node's temporary one, or None if there is no safe one."""
    try:
        folder = Path(parent or tempfile.gettempdir(), f"bns-{name}-{os.getuid()}")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    # What is cached may be executed, so no one else may be able to write it.
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o022 else None


def _move_unwritable_caches() -> None:
    """Move the caches of Snakemake and Matplotlib if the home folder cannot be written, as on many nodes."""
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    config = os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config")
    needs = {
        "XDG_CACHE_HOME": [Path(cache, "snakemake")],
        "MPLCONFIGDIR": [Path(cache, "matplotlib"), Path(config, "matplotlib")],
    }
    if chosen := os.environ.get("MPLCONFIGDIR"):
        needs["MPLCONFIGDIR"] = [Path(chosen)]
    for variable, folders in needs.items():
        if not all(map(_can_be_written, folders)) and (private := private_folder("cache")):
            os.environ[variable] = str(private)


def _can_be_written(folder: Path) -> bool:
    """Return whether a file can be made in the folder, or in the nearest one above it that exists."""
    nearest = next((each for each in (folder, *folder.parents) if os.path.lexists(each)), folder)
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)
