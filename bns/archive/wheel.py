"""Pack the running bns as a wheel, whether it is installed or a checkout. That needs no network and no build tool."""

import base64
import csv
import io
import re
import subprocess
import tomllib
from contextlib import suppress
from datetime import datetime
from importlib import metadata
from pathlib import Path

from bns import __version__
from bns.archive.members import Member, write_zip
from bns.errors import BNSError
from bns.provenance.source_digests import versioned_files
from bns.shipped import PACKAGE, ROOT

WHEEL = f"bns-{__version__}-py3-none-any.whl"
_INFO = f"bns-{__version__}.dist-info"
_TAGS = "Wheel-Version: 1.0\nGenerator: bns\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
_SOURCE_KINDS = {".jinja", ".json", ".lock", ".md", ".py", ".typed", ".yaml"}
_DATE = datetime(2020, 1, 1)  # With one date, the same files give the same wheel.


def build_wheel() -> bytes:
    files = _installed_files() if ROOT.is_relative_to(PACKAGE) else _files_of_checkout()
    members = [Member.of(name, file.read_bytes()) for name, file in sorted(files.items())]
    members += [Member.of(f"{_INFO}/{name}", text) for name, text in _metadata().items()]
    record = io.StringIO()
    rows = [(each.name, f"sha256={_in_base64(each.sha256)}", each.size) for each in members]
    csv.writer(record, lineterminator="\n").writerows([*rows, (f"{_INFO}/RECORD", "", "")])
    wheel = io.BytesIO()
    write_zip(wheel, [*members, Member.of(f"{_INFO}/RECORD", record.getvalue())], _DATE)
    return wheel.getvalue()


def _installed_files() -> dict[str, Path]:
    return _files_in(PACKAGE, "bns")


def _files_of_checkout() -> dict[str, Path]:
    """Return what pyproject.toml puts in a wheel, without any data or configs that a user keeps in those folders."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    files = _files_in(PACKAGE, "bns")
    for source, target in settings["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"].items():
        files |= _files_in(ROOT / source, target) if (ROOT / source).is_dir() else {target: ROOT / source}
    versioned, untracked = (
        set(versioned_files()),
        _untracked({file.relative_to(ROOT).parts[0] for file in files.values()}),
    )
    return {
        name: file
        for name, file in files.items()
        if file in versioned or (file.suffix in _SOURCE_KINDS and file not in untracked)
    }


def _files_in(folder: Path, target: str) -> dict[str, Path]:
    """Return the files by their names in the wheel. Bytecode stays out, since it holds the path of its source."""
    files = (file for file in folder.rglob("[!.]*") if file.is_file() and file.suffix != ".pyc")
    return {f"{target}/{file.relative_to(folder).as_posix()}": file for file in files}


def _untracked(folders: set[str]) -> set[Path]:
    """Return the files that git does not track, if this is a repository of its own."""
    if (ROOT / ".git").exists():
        with suppress(OSError):
            done = subprocess.run(["git", "ls-files", "-z", "--others", *folders], cwd=ROOT, capture_output=True)
            return {ROOT / name for name in done.stdout.decode(errors="replace").split("\0")}
    return set()


def _metadata() -> dict[str, str]:
    """Return the files of the wheel's .dist-info. Those that say where bns was installed from stay out."""
    try:
        installed = metadata.distribution("bns")
    except metadata.PackageNotFoundError:
        raise BNSError("bns is not installed here, but only on Python's path. Install it, and archive again.") from None
    texts = {name: installed.read_text(name) or "" for name in ("METADATA", "entry_points.txt", "licenses/LICENSE")}
    # A checkout may have moved on to another release since it was installed.
    texts["METADATA"] = re.sub(r"(?m)^Version: .*", f"Version: {__version__}", texts["METADATA"], count=1)
    return texts | {"WHEEL": _TAGS}


def _in_base64(sha256: str) -> str:
    return base64.urlsafe_b64encode(bytes.fromhex(sha256)).rstrip(b"=").decode()
