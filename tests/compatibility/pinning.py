"""Results as JSON, and their comparison with a release's."""

import hashlib
import json
import math
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

RELEASE = Path(__file__).with_name("release_1")
ARCHIVE = RELEASE / "study.tar.xz"
TOLERANCE = 1e-10  # Other BLAS kernels and instruction sets move the pinned numbers by up to 2e-12.
_CANCELLED = 1e-13  # of the largest entry of a row, below which an entry is the rounding error of a zero


def arithmetic():
    """A digest of how this machine's libraries round. Where it is the release's, the same code gives the same bits."""
    rng, parts = np.random.default_rng(0), []
    for size in (3, 6, 10, 40):
        stack = rng.random((4, size, size))
        square, long = stack[0] @ stack[0].T, rng.random((size, 1000))
        parts += [stack @ stack, long @ long.T, long @ long[0], *np.linalg.eigh(square), *np.linalg.qr(square)]
        parts.append(np.linalg.solve(square, stack[1]))
    x = rng.random(2000)
    parts += [np.exp(x), np.log(x), np.expm1(x), x**1.5, ((x + 1j) * (1 + 1j * x[::-1])).view(float), x.sum()]
    parts += [np.array(list(map(function, x))) for function in (math.exp, math.log, math.expm1, math.sin)]
    packages = version("numpy") + version("numba")
    return hashlib.sha256(packages.encode() + b"".join(part.tobytes() for part in parts)).hexdigest()[:16]


def pinned(name):
    return json.loads((RELEASE / f"{name}.json").read_text(encoding="utf-8"))


def rounds_like_the_release():
    return pinned("origin")["arithmetic"] == arithmetic()


def plain(value):
    """As JSON holds it, with None for NaN."""
    if isinstance(value, pd.DataFrame):
        return {"rows": list(value.index), "columns": list(value.columns), "values": plain(value.to_numpy())}
    if isinstance(value, np.ndarray | np.generic | xr.DataArray):
        return plain(np.asarray(value).tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and math.isnan(value) else value


def differences(found, expected, tolerance=TOLERANCE, where="", floor=0.0):
    """Where `found` departs from `expected`. A dict may gain keys."""
    if isinstance(expected, dict) and isinstance(found, dict):
        for key, item in expected.items():
            if key not in found:
                yield f"{where}/{key} is gone"
            elif key != "bits":  # The test of the paths compares those.
                yield from differences(found[key], item, tolerance, f"{where}/{key}")
    elif isinstance(expected, list) and isinstance(found, list) and len(found) == len(expected):
        floor = _CANCELLED * max((abs(item) for item in expected if isinstance(item, float)), default=0)
        for i, pair in enumerate(zip(found, expected, strict=True)):
            yield from differences(*pair, tolerance, f"{where}/{i}", floor if tolerance else 0.0)
    elif isinstance(expected, float) and isinstance(found, float):
        if not math.isclose(found, expected, rel_tol=tolerance, abs_tol=floor):
            yield f"{where} is {found!r}, and was {expected!r}"
    elif found != expected:
        yield f"{where} is {found!r}, and was {expected!r}"
