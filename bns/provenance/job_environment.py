"""Describe the environment of a job: the code, Python, the packages and the CPU that made its results."""

import os
import platform
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_info

from bns.files import digest
from bns.provenance.source_digests import code_version, numerical_code

Environment = dict[str, Any]


def this_environment() -> Environment:
    """Return the environment of this process. Call it after the work, since it lists the loaded libraries."""
    blas = [library for library in threadpool_info() if library["user_api"] == "blas"]
    named = ((each["internal_api"], each["version"], each.get("architecture")) for each in blas)
    return {
        "code_version": code_version(),
        "python": platform.python_version(),
        "platform": f"{platform.system()}-{platform.release()}-{platform.machine()}",
        "cpu": _cpu(),
        "blas": sorted(" ".join(filter(None, words)) for words in named),
        "packages": _loaded_packages(),
        "installation": installation(),
    }


@cache
def installation() -> str:
    """Return a digest of all that can change a number: the numerical code, Python, the packages and the CPU."""
    build = np.show_config(mode="dicts")
    arithmetic = [build["Build Dependencies"]["blas"]["name"], build["SIMD Extensions"], os.getenv("OPENBLAS_CORETYPE")]
    return digest([numerical_code(), *python_and_packages(), _cpu(), arithmetic])


@cache
def python_and_packages() -> tuple[str, list[str]]:
    """Return the version of Python, and a name with its version for each installed package."""
    packages = {file.name for folder in sys.path if folder for file in Path(folder).glob("*.dist-info")}
    packages |= {file.name for file in Path(sys.prefix).glob("conda-meta/*.json")}  # Conda installs the BLAS apart.
    return platform.python_version(), sorted(packages)


def by_key(environments: Iterable[Environment]) -> dict[str, Environment]:
    """Return each distinct environment once, under its digest."""
    return {digest(each): each for each in environments}


def merged_environment(environments: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the Python, platform and packages of several jobs. Where they differ, each value lists them all."""
    environments = list(environments)
    packages = [each.get("packages", {}) for each in environments]
    brief = {key: joined(each.get(key, "") for each in environments) for key in ("python", "platform")}
    names = sorted({name for each in packages for name in each})
    return brief | {"packages": {name: joined(each.get(name, "") for each in packages) for name in names}}


def joined(texts: Iterable[str]) -> str:
    """Join the distinct values with commas. A text may be such a list already."""
    return ", ".join(dict.fromkeys(value for text in texts for value in text.split(", ") if value))


@cache
def _cpu() -> str:
    with suppress(OSError), open("/proc/cpuinfo", encoding="utf-8") as lines:
        for line in lines:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.machine()


def _loaded_packages() -> dict[str, str]:
    names = {name for name in list(sys.modules) if "." not in name and not name.startswith("_")}
    # Some packages warn when they are asked for a version that they no longer hold.
    versions = {name: getattr(sys.modules[name], "__dict__", {}).get("__version__") for name in sorted(names)}
    packages = versions.keys() - sys.stdlib_module_names - {"bns"}
    return {name: str(version) for name, version in versions.items() if name in packages and isinstance(version, str)}
