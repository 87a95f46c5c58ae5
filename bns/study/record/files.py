"""Writing that a kill or a full disk cannot leave half done, and digests."""

import errno
import hashlib
import json
import math
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from bns.errors import BNSError

PARTIAL = ".bns-partial"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
Witness = Callable[[Path, Path], None]
_witness: ContextVar[Witness | None] = ContextVar("witness", default=None)


@contextmanager
def witnessed(witness: Witness | None) -> Iterator[None]:
    """In this block, `publish` shows the witness each finished file and its target, just before the renaming."""
    token = _witness.set(witness)
    try:
        yield
    finally:
        _witness.reset(token)


@contextmanager
def atomic(target: Path, *, durable: bool = True) -> Iterator[Path]:
    """A new name to write to, which replaces `target` only if the block succeeds."""
    partial = target.with_name(f".{secrets.token_hex(6)}{PARTIAL}")
    try:
        with naming_a_full_disk(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            yield partial
            publish(partial, target, durable=durable)
    finally:
        partial.unlink(missing_ok=True)


def publish(written: Path, target: Path, *, durable: bool = True) -> None:
    """Give a finished file its name."""
    if durable:
        synchronise(written)
    if witness := _witness.get():
        with witnessed(None):
            witness(written, target)
    os.replace(written, target)


def synchronise(file: Path) -> None:
    with open(file, "rb+") as written:
        os.fsync(written.fileno())


@contextmanager
def naming_a_full_disk(target: Path) -> Iterator[None]:
    """Name the file and its disk. The errors of a failed write name no file, or only the temporary one."""
    try:
        yield
    except OSError as error:
        # NetCDF calls it a lack of permission when it cannot create a file.
        if error.errno not in _NO_ROOM and not str(error.filename).endswith(PARTIAL):
            raise
        raise BNSError(_failed_write(target, error.strerror)) from error
    except RuntimeError as error:
        if "NetCDF" not in str(error):
            raise
        raise BNSError(_failed_write(target, error)) from error


def _failed_write(target: Path, cause: object) -> str:
    free = f"That disk has {free_bytes(target) / 1e6:,.0f} MB free."
    name = Path(*(part for part in target.parts if not part.endswith(PARTIAL)))  # It may be in a temporary folder.
    return f"cannot write {name} ({cause}). Is the disk or the quota full? {free}"


def free_bytes(path: Path) -> int:
    """On the disk of a file or folder, which need not exist yet."""
    path = path.absolute()
    return shutil.disk_usage(next(each for each in (path, *path.parents) if each.exists())).free


def write_text(target: Path, text: str) -> None:
    with atomic(target) as partial:
        partial.write_text(text, encoding="utf-8")


def replications(file: Path) -> range:
    """The replications in a batch's file, from its name, such as 0-2499.nc or 0-2499.streamed.json."""
    first, last = file.name.partition(".")[0].split("-")
    return range(int(first), int(last) + 1)


def canonical(value: object) -> str:
    return json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False)


def digest(value: object, length: int = 12) -> str:
    return hashlib.sha256(canonical(value).encode()).hexdigest()[:length]


def checksum(file: Path) -> str:
    with open(file, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def json_text(value: Any) -> str:
    return json.dumps(_without_nan(value), indent=1, allow_nan=False) + "\n"


def _without_nan(value: Any) -> Any:
    """JSON has no NaN, so it becomes null."""
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
