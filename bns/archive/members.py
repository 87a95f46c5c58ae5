"""The files of a replication package, and the zip that holds them."""

import hashlib
import io
import stat
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import IO, NamedTuple, Self
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from bns.errors import BNSError
from bns.provenance.source_digests import sha256_of

CHUNK_BYTES = 2**20
_LARGEST_DEFLATED_CUBE = 50_000_000  # Estimates shrink by little, and deflating a large cube would take minutes.


class Member(NamedTuple):
    """One file of the package. It comes from a file on the disk, which must have this checksum, or from memory."""

    name: str
    source: Path | bytes
    sha256: str

    @classmethod
    def of(cls, name: str, contents: bytes | str) -> Self:
        contents = contents.encode() if isinstance(contents, str) else contents
        return cls(name, contents, sha256_of(contents))

    @property
    def size(self) -> int:
        return len(self.source) if isinstance(self.source, bytes) else self.source.stat().st_size

    def open(self) -> IO[bytes]:
        return io.BytesIO(self.source) if isinstance(self.source, bytes) else open(self.source, "rb")


def most_bytes(members: Iterable[Member]) -> int:
    """Return a bound on the size of the zip. Each file has two headers, and deflating may add a little to it."""
    return 100 + sum(each.size + each.size // 1000 + 2 * len(each.name.encode()) + 200 for each in members)


def write_zip(target: Path | IO[bytes], members: Iterable[Member], date: datetime) -> None:
    """Write the files a piece at a time, all with one date and without their owner."""
    with ZipFile(target, "w") as archive:
        for member in members:
            info, found = ZipInfo(member.name, date.timetuple()[:6]), hashlib.sha256()
            info.file_size = member.size  # It tells zipfile whether the file needs 64-bit headers.
            info.external_attr = (stat.S_IFREG | (0o755 if member.name.endswith(".sh") else 0o644)) << 16
            is_large_cube = member.name.endswith(".nc") and info.file_size > _LARGEST_DEFLATED_CUBE
            info.compress_type = ZIP_STORED if is_large_cube else ZIP_DEFLATED
            with member.open() as source, archive.open(info, "w") as copy:
                while chunk := source.read(CHUNK_BYTES):
                    found.update(chunk)
                    copy.write(chunk)
            if found.hexdigest() != member.sha256:
                raise BNSError(f"{member.source!s} changed while it was being archived. Let any run finish first.")
