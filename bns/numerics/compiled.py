"""Compilation with Numba, and a cache of the compiled kernels that is safe for parallel jobs.

Numba's own cache misses changes to a called function in another file, and processes race for its index on NFS. So
ours lives on the node's local disk, in a folder named after the CPU and the source of all kernels, and is written
under a lock. Numba runs whatever it finds there, so a kernel whose files do not match their checksum is recompiled.
No kernel uses fast-math, so the same input gives the same bits on any CPU.
"""

import fcntl
import hashlib
import os
import shutil
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import extending

from bns.environment import private_folder
from bns.shipped import PACKAGE

inline = numba.njit(inline="always", error_model="numpy")
helper = numba.njit(error_model="numpy")
intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic  # Callers leave out the typing context.
_loading_seconds: list[float] = []

# Once a block this large has been freed, glibc's malloc keeps the memory of smaller temporary arrays for reuse (see
# M_MMAP_THRESHOLD in mallopt(3)). Until then it gives that memory back, and page faults take a third of a fit by ml.
np.empty(8 * 2**20, np.uint8)


def working_time() -> float:
    """Return this thread's CPU time in seconds, without the time spent on loading or compiling kernels."""
    return time.thread_time() - sum(_loading_seconds)


@intrinsic
def fma(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a b + c with a single rounding, which IEEE 754 defines to the bit."""
    double = numba.float64
    return double(double, double, double), lambda context, builder, signature, arguments: builder.fma(*arguments)


@intrinsic
def add_row(typing_context: Any, target: Any, target_row: Any, source: Any, source_row: Any) -> Any:
    """Add a row of `source` to a row of `target` in one vector operation. Both are contiguous, with two columns."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pair, rows = ir.VectorType(ir.DoubleType(), 2), []
        for kind, array, row in ((target, *arguments[:2]), (source, *arguments[2:])):
            data = context.make_array(kind)(context, builder, array).data
            rows.append(builder.gep(builder.bitcast(data, pair.as_pointer()), [row]))
        builder.store(builder.fadd(*(builder.load(row, align=8) for row in rows)), rows[0], align=8)
        return context.get_dummy_value()

    return numba.none(target, numba.int64, source, numba.int64), generate


@intrinsic
def use_widest_vectors(typing_context: Any) -> Any:
    """Let the calling function use 512-bit registers, which LLVM leaves idle on Intel CPUs. It changes no result."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')  # llvmlite's own `add` refuses values.
        return context.get_dummy_value()

    return numba.none(), generate


def by_class(helpers: Mapping[type, Any]) -> Callable[[Any, Any], Any]:
    """Return a function of two arguments for compiled code, which is the helper for the first one's named tuple.

    The choice is made at compile time. Passing the helper as an argument would keep the kernel out of the cache.
    """

    def chosen(first: Any, second: Any) -> Any:
        return helpers[type(first)](first, second)

    @extending.overload(chosen, jit_options={"error_model": "numpy"})
    def _choose(first, second):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202  (Numba compares annotations.)
        function = helpers[first.instance_class]
        return lambda first, second: function(first, second)

    return chosen


def kernel_sources() -> list[Path]:
    """Return the source files that can hold compiled code: this module, and those that import it."""
    files = sorted(PACKAGE.rglob("*.py"))
    return [Path(__file__).resolve(), *(file for file in files if __name__.encode() in file.read_bytes())]


@cache
def _cache_folder() -> Path | None:
    """Return this user's folder for compiled code, or None if there is no safe one."""
    identity = f"{sys.version} {numba.__version__} {llvm.get_host_cpu_name()} {llvm.get_host_cpu_features().flatten()}"
    digest = hashlib.sha256(identity.encode() + b"".join(file.read_bytes() for file in kernel_sources()))
    root = private_folder("kernels", os.environ.get("NUMBA_CACHE_DIR"))
    return root and root / digest.hexdigest()[:16]


def _compile(function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    if (folder := _cache_folder()) is not None:
        with suppress(OSError):  # If the disk is full, compile without the cache.
            folder.mkdir(exist_ok=True)
            with open(folder / f"{function.__name__}.lock", "w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                return _load_or_compile(function, signature, folder / f"{function.__module__}.{function.__name__}")
    return numba.njit(signature, error_model="numpy", nogil=True)(function)


def _load_or_compile(function: Callable[..., Any], signature: str, folder: Path) -> Callable[..., Any]:
    note, found = folder / "checksum", _checksum(folder)
    if folder.exists() and not (note.is_file() and note.read_bytes() == found):
        shutil.rmtree(folder)
        found = b""
    folder.mkdir(exist_ok=True)
    settings: Any = numba.config
    previous, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        compiled = numba.njit(signature, cache=True, error_model="numpy", nogil=True)(function)
    finally:
        settings.CACHE_DIR = previous
    if (written := _checksum(folder)) != found:
        note.write_bytes(written)
    return compiled


def _checksum(folder: Path) -> bytes:
    """Return the checksum of Numba's index files and machine code in the folder."""
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(folder.rglob("*.nb[ic]")))).digest()


def kernel(signature: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Return a decorator that compiles a function for one signature when the function is first called."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @cache
        def compiled() -> Callable[..., Any]:
            start = time.thread_time()
            loaded = _compile(function, signature)
            _loading_seconds.append(time.thread_time() - start)
            return loaded

        return wraps(function)(lambda *arguments: compiled()(*arguments))

    return decorate
