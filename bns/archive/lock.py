"""Write a hashed lock of the very versions that made some results.

The hashes come from the lock that ships with bns. Only for other versions and packages is the index asked.
"""

import json
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from packaging.utils import canonicalize_name
from packaging.version import Version

from bns.errors import BNSError
from bns.shipped import LOCK
from bns.words import listed

_ENTRY = re.compile(r"^([\w.-]+)==(\S+)(?: *; *(.*?))? *\\\n((?: +--hash=.*\n?)+)", re.MULTILINE)
_OF_SYSTEM = re.compile(r"sys_platform == .(darwin|linux)|platform_machine ==")
_SECONDS = 600
_LINES_SHOWN = 6


class Pin(NamedTuple):
    name: str
    version: str
    hashes: list[str]
    marker: str = ""

    def __str__(self) -> str:
        requirement = " ; ".join(filter(None, (f"{self.name}=={self.version}", self.marker)))
        return " \\\n    ".join([requirement, *(f"--hash=sha256:{each}" for each in self.hashes)])


class Lock(NamedTuple):
    text: str
    one_platform: list[str]  # the packages that have only the hash of this machine's file


def make_lock(versions: Mapping[str, str]) -> Lock:
    """Return a lock of these packages. It names no index, so pip and uv use the one that they are set to."""
    shipped = parse_lock(LOCK.read_text(encoding="utf-8"))
    pins = _matching(shipped, versions)
    one_platform = []
    if others := {name: version for name, version in versions.items() if name not in pins}:
        uv = shutil.which("uv", path=sysconfig.get_path("scripts")) or shutil.which("uv")
        pins |= _matching(_look_up(others, uv), others)
        if missing := [f"{name} {others[name]}" for name in others if name not in pins]:
            raise BNSError(f"the package index gives no SHA-256 for {listed(missing)}, so there can be no hashed lock.")
        one_platform = [] if uv else list(others)
    # Another system may need a package that this one does not, such as appnope on a Mac.
    pins |= {pin.name: pin for pin in shipped if pin.name not in pins and _OF_SYSTEM.search(pin.marker)}
    return Lock("".join(f"{pin}\n" for _, pin in sorted(pins.items())), one_platform)


def parse_lock(text: str) -> list[Pin]:
    return [
        Pin(canonicalize_name(name), version, re.findall(r"sha256:([0-9a-f]{64})", hashes), marker)
        for name, version, marker, hashes in _ENTRY.findall(text)
    ]


def _matching(pins: list[Pin], versions: Mapping[str, str]) -> dict[str, Pin]:
    """Return the pins of just these versions, without their markers."""
    named = (pin for pin in pins if pin.name in versions and pin.hashes)
    return {pin.name: pin._replace(marker="") for pin in named if Version(pin.version) == Version(versions[pin.name])}


def _look_up(versions: Mapping[str, str], uv: str | None) -> list[Pin]:
    """Ask the index for the hashes. uv gives those of all platforms, and pip those of this one."""
    named = listed([f"{name} {version}" for name, version in versions.items()])
    if not uv and not find_spec("pip"):
        raise BNSError(f"the hashes of {named} must be looked up, which needs uv or pip. Install one of them.")
    print(f"Asking the package index for the hashes of {named}.", file=sys.stderr, flush=True)
    with tempfile.TemporaryDirectory() as folder:
        (wanted := Path(folder, "wanted.txt")).write_text("".join(f"{n}=={v}\n" for n, v in versions.items()))
        if uv:
            options = ["--generate-hashes", "--no-header", "--no-annotate", "--python", sys.executable]
            return parse_lock(_output_of([uv, "pip", "compile", *options, str(wanted)]))
        options = ["--dry-run", "--ignore-installed", "--report", "-", "--requirement", str(wanted)]
        report = json.loads(_output_of([sys.executable, "-m", "pip", "install", *options]))
    found = ((each["metadata"], each["download_info"]["archive_info"].get("hashes", {})) for each in report["install"])
    return [
        Pin(canonicalize_name(about["name"]), about["version"], [hashes["sha256"]] if "sha256" in hashes else [])
        for about, hashes in found
    ]


def _output_of(command: list[str]) -> str:
    try:
        done = subprocess.run(
            [*command, "--no-deps", "--quiet"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=_SECONDS,
        )
        if not done.returncode:
            return done.stdout
        cause = done.stderr.strip().splitlines()[-_LINES_SHOWN:]
    except subprocess.TimeoutExpired:
        cause = [f"There was no answer within {_SECONDS} s."]
    remedy = "Archive where the index can be reached, or install versions that it has and run the config again."
    raise BNSError("\n  ".join(["the hashes could not be looked up:", *cause]) + f"\n{remedy}")
