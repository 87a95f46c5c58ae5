"""The bytes that a file holds, once its layers of compression are off."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any

from bns.data.limits import check_size
from bns.data.tables.keys import listed
from bns.errors import InputError

CHUNK = 1 << 20
_MOST_LAYERS = 3
_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DOCUMENT_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype", "Index/Document.iwa"}
_CLUTTER = re.compile(r"__MACOSX|\._.*|\.DS_Store|Thumbs\.db|desktop\.ini", re.IGNORECASE)


@dataclass(frozen=True)
class Content:
    file: Path
    layers: tuple[Callable[[IO[bytes]], IO[bytes]], ...] = ()

    @contextmanager
    def stream(self) -> Iterator[IO[bytes]]:
        with open(self.file, "rb") as raw, ExitStack() as stack:
            stream: IO[bytes] = raw
            try:
                for layer in self.layers:
                    stream = stack.enter_context(layer(stream))
                yield stream
            except (EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"{self.file} is truncated or damaged: {error}") from None

    @cached_property
    def start(self) -> bytes:
        with self.stream() as stream:
            return stream.read(4096)

    @cached_property
    def members(self) -> list[zipfile.ZipInfo] | None:
        """If it is a zip archive, as many documents are."""
        if not self.start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return None
        self.check_size()
        with self.stream() as stream, zipfile.ZipFile(stream) as archive:
            check_size(self.file, size=sum(member.file_size for member in archive.infolist()))
            return archive.infolist()

    def member(self, name: str) -> bytes:
        """Its first bytes."""
        with self.stream() as stream, zipfile.ZipFile(stream) as archive, archive.open(name) as member:
            return member.read(4096)

    def check_size(self) -> None:
        size = 0
        with self.stream() as stream:
            while self.layers and (chunk := stream.read(CHUNK)):
                check_size(self.file, size=(size := size + len(chunk)))

    def whole(self) -> io.BytesIO:
        """For a reader that jumps about. The size is checked before any of it is held."""
        self.check_size()
        with self.stream() as stream:
            return io.BytesIO(stream.read())


def unpack(file: Path) -> Content:
    check_size(file, size=file.stat().st_size)
    content = Content(file)
    while layer := _next_layer(content):
        if len(content.layers) == _MOST_LAYERS:
            raise InputError(f"{file} has archives within archives. Unpack it.")
        content = Content(file, (*content.layers, layer))
    return content


@contextmanager
def reading(file: Path, kind: str) -> Iterator[None]:
    """Libraries raise whatever their parsers meet in a damaged file, and warn of styles and extensions."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        cause = ascii(str(error) or type(error).__name__)[1:-1][:200]
        raise InputError(f"{file} is damaged, or cannot be read as {kind}: {cause}") from None


def _next_layer(content: Content) -> Callable[[IO[bytes]], IO[bytes]] | None:
    if content.members is None:
        return next((opener for magic, opener in _COMPRESSED.items() if re.match(magic, content.start)), None)
    if _DOCUMENT_PARTS & {member.filename for member in content.members}:
        return None
    members = [
        member
        for member in content.members
        if not member.is_dir() and not any(map(_CLUTTER.fullmatch, PurePosixPath(member.filename).parts))
    ]
    if not members:
        raise InputError(f"{content.file} is an empty zip archive")
    if len(members) > 1:
        names = listed(member.filename for member in members)
        raise InputError(f"{content.file} is a zip archive of {len(members)} files: {names}. Unpack the one to fit.")
    if members[0].flag_bits & 1:
        raise InputError(f"{content.file} is a zip archive with a password. Unpack it.")
    return lambda stream: zipfile.ZipFile(stream).open(members[0].filename)
