"""Numba compilation with a cache that is neither stale nor raced for.

Numba's own cache misses a change to a callee in another file, and processes race for its index on NFS. So the cache
lives on the node's own disk, in a folder named by the CPU and the source of all kernels, and is written under a lock.
No kernel uses fast-math: the same input gives the same bits on any CPU.
"""

import fcntl
import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, wraps
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import extending

from bns.shipped import PACKAGE

inline = numba.njit(inline="always", error_model="numpy")
helper = numba.njit(error_model="numpy")
intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic  # Callers leave out the typing context.
_loading_seconds: list[float] = []


def working_time() -> float:
    """A clock of this thread's CPU time that stands still while kernels load or compile."""
    return time.thread_time() - sum(_loading_seconds)


@intrinsic
def fma(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c with one rounding, which IEEE 754 defines to the bit."""
    double = numba.float64
    return double(double, double, double), lambda context, builder, signature, arguments: builder.fma(*arguments)


@intrinsic
def add_row(typing_context: Any, target: Any, target_row: Any, source: Any, source_row: Any) -> Any:
    """target[i] += source[j] as one vector operation, for contiguous arrays of two columns."""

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
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')  # llvmlite's `add` knows only bare flags
        return context.get_dummy_value()

    return numba.none(), generate


def kernel_sources() -> list[Path]:
    """This module, and those that import it."""
    files = sorted((PACKAGE / "maths").rglob("*.py"))
    return [Path(__file__).resolve(), *(file for file in files if __name__.encode() in file.read_bytes())]


@cache
def _cache_folder() -> Path | None:
    """This user's folder for compiled code, or None if there is no safe one."""
    identity = f"{sys.version} {numba.__version__} {llvm.get_host_cpu_name()} {llvm.get_host_cpu_features().flatten()}"
    digest = hashlib.sha256(identity.encode() + b"".join(file.read_bytes() for file in kernel_sources()))
    try:
        root = Path(os.environ.get("NUMBA_CACHE_DIR") or tempfile.gettempdir(), f"bns-kernels-{os.getuid()}")
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        if root.lstat().st_uid != os.getuid() or root.lstat().st_mode & 0o022:
            return None  # Cached code is executed, so no one else may be able to write it.
        folder = root / digest.hexdigest()[:16]
        folder.mkdir(exist_ok=True)
    except OSError:
        return None
    return folder


def _compile(function: Callable[..., Any], signature: str) -> Callable[..., Any]:
    folder = _cache_folder()
    if folder is not None:
        settings: Any = numba.config
        previous, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
        try:
            with open(folder / f"{function.__name__}.lock", "w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                return numba.njit(signature, cache=True, error_model="numpy", nogil=True)(function)
        except OSError:
            pass  # A full disk costs the cache, not the result.
        finally:
            settings.CACHE_DIR = previous
    return numba.njit(signature, error_model="numpy", nogil=True)(function)


def kernel(signature: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Compile a function for one signature when it is first called."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @cache
        def compiled() -> Callable[..., Any]:
            start = time.thread_time()
            loaded = _compile(function, signature)
            _loading_seconds.append(time.thread_time() - start)
            return loaded

        return wraps(function)(lambda *arguments: compiled()(*arguments))

    return decorate
