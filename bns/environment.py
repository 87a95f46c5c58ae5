"""Settings for a process that shares its node and its file system with others."""

import os


def prepare() -> None:
    """Call before NumPy or netCDF4 load. One thread also makes sums independent of the number of cores."""
    for library in ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM", "NUMBA_NUM"):
        os.environ[f"{library}_THREADS"] = "1"
    os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"  # Files are renamed into place, and never changed after.
