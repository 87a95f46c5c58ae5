"""Write files so that a kill or a full disk cannot leave them half done, read small ones, and take checksums."""

import errno
import hashlib
import json
import math
import os
import secrets
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from bns.errors import BNSError, InputError

PARTIAL = ".bns-partial"
SEAL = "seal"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_Hook = Callable[[Path, Path], None] | None
_hook: ContextVar[_Hook] = ContextVar("hook", default=None)


@contextmanager
def before_publishing(hook: _Hook) -> Iterator[None]:
    """Within this block, call `hook` with each finished file and its target, just before `publish` renames it."""
    token = _hook.set(hook)
    try:
        yield
    finally:
        _hook.reset(token)


@contextmanager
def atomic(target: Path, *, durable: bool = True) -> Iterator[Path]:
    """Yield a temporary path to write to. That file replaces `target` only if the block succeeds."""
    partial = target.with_name(f".{secrets.token_hex(6)}{PARTIAL}")
    try:
        with naming_a_full_disk(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            yield partial
            publish(partial, target, durable=durable)
    finally:
        partial.unlink(missing_ok=True)


def publish(written: Path, target: Path, *, durable: bool = True) -> None:
    """Rename a finished file to `target`. If `durable`, first make sure that it has reached the disk."""
    if durable:
        synchronise(written)
    if hook := _hook.get():
        with before_publishing(None):
            hook(written, target)
    os.replace(written, target)


def synchronise(file: Path) -> None:
    with open(file, "rb+") as written:
        os.fsync(written.fileno())


@contextmanager
def naming_a_full_disk(target: Path) -> Iterator[None]:
    """Raise a BNSError that names `target` and the free space if a write fails. The original error names neither."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        if isinstance(error, OSError):  # NetCDF reports a lack of permission whenever it cannot create a file.
            cause, may_be_full = error.strerror, error.errno in _NO_ROOM or str(error.filename).endswith(PARTIAL)
        else:
            cause, may_be_full = str(error), "NetCDF" in str(error)
        if not may_be_full:
            raise
        free = f"That disk has {free_bytes(target) / 1e6:,.0f} MB free."
        name = Path(*(part for part in target.parts if not part.endswith(PARTIAL)))  # It may be in a temporary folder.
        raise BNSError(f"cannot write {name} ({cause}). Is the disk or the quota full? {free}") from error


def free_bytes(path: Path) -> int:
    """Return the free space on the disk of a file or folder, which need not exist yet."""
    path = path.absolute()
    return shutil.disk_usage(next(each for each in (path, *path.parents) if each.exists())).free


def read_up_to(file: Path, most_bytes: int, kind: str, *, if_unreadable: str = "", if_too_large: str = "") -> bytes:
    """Return the contents of a user's file, or refuse it with an `InputError` that ends with the given remedy."""
    try:
        with open(file, "rb") as stream:
            raw = stream.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read the {kind} {file}: {error.strerror}. {if_unreadable}".strip()) from None
    if len(raw) > most_bytes:
        raise InputError(f"{file} is past the limit of {most_bytes / 1e6:g} MB for a {kind}. {if_too_large}".strip())
    return raw


def write_text(target: Path, text: str) -> None:
    with atomic(target) as partial:
        partial.write_text(text, encoding="utf-8")


def replications(file: Path) -> range:
    """Return the replications of a batch from its file's name, such as 0-2499.nc or 0-2499.streamed.json."""
    first, last = file.name.partition(".")[0].split("-")
    return range(int(first), int(last) + 1)


def digest(value: object, length: int = 12) -> str:
    text = json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()[:length]


def sealed(record: Mapping[str, Any]) -> dict[str, Any]:
    """Add a seal to a record, which is a digest of its contents. It reveals an edit, but cannot prevent a forgery."""
    return {**record, SEAL: digest({key: value for key, value in record.items() if key != SEAL}, length=64)}


def is_intact(record: Mapping[str, Any]) -> bool:
    try:
        return record.get(SEAL) == sealed(record)[SEAL]
    except ValueError:  # It holds a NaN, which bns never writes.
        return False


def write_sealed(target: Path, record: Mapping[str, Any]) -> None:
    write_text(target, json.dumps(sealed(record), indent=1) + "\n")


def read_sealed(file: Path) -> dict[str, Any] | None:
    """Return the sealed record in a file, unless it is missing, damaged or edited."""
    try:
        record = json.loads(file.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None
    return record if isinstance(record, dict) and is_intact(record) else None


def checksum(file: Path) -> str:
    with open(file, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def json_text(value: Any) -> str:
    return json.dumps(_without_nan(value), indent=1, allow_nan=False) + "\n"


def _without_nan(value: Any) -> Any:
    """Replace NaN and infinite values by None, since JSON has neither."""
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def leaves(content: Any, place: tuple[Any, ...] = ()) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """Yield each single value of nested dicts and lists, with the keys and positions that lead to it."""
    if not isinstance(content, dict | list):
        yield place, content
        return
    for key, value in content.items() if isinstance(content, dict) else enumerate(content):
        yield from leaves(value, (*place, key))
