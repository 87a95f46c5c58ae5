"""Rows of cells from a text file, plain or compressed, in any usual encoding and with any usual delimiter."""

import bz2
import codecs
import csv
import gzip
import io
import itertools
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from bns.data.limits import MAX_BYTES, MAX_ROWS, too_large
from bns.data.sheet import HEAD_ROWS, Rows, Sheet
from bns.errors import InputError

_CHUNK = 1 << 20
_DELIMITERS = (",", ";", "\t", "|", " ")
_COMPRESSED: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "iso8859-2",
    "cp1253",
    "cp1254",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
    "mac_roman",
    "cp850",
)


def text_sheet(file: Path, names: list[str], encoding: str | None) -> Sheet:
    """Under the encoding and delimiter that best show the wanted columns."""
    best: Sheet | None = None
    for candidate in _encodings(file, encoding):
        with _text(file, candidate) as stream:
            head = list(itertools.islice(stream, HEAD_ROWS))
        for delimiter in _DELIMITERS:
            plain = delimiter == "," and not any('"' in line for line in head[len(head) // 2 :])
            sheet = Sheet(str(file), _rows_of(file, candidate, delimiter), names, plain_csv=plain)
            best = sheet if best is None or sheet.score > best.score else best
        if best and len(best.found) == len(set(names)):
            break
    assert best is not None
    return best


def _rows_of(file: Path, encoding: str, delimiter: str) -> Callable[[], Rows]:
    def rows() -> Rows:
        with _text(file, encoding) as stream:
            lines = (line.strip().replace("\t", " ") for line in stream) if delimiter == " " else stream
            reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            line = 1
            try:
                for cells in reader:
                    if reader.line_num > line and any(_holds_a_row(cell, delimiter, len(cells)) for cell in cells):
                        raise csv.Error
                    yield line, cells
                    line = reader.line_num + 1
            except csv.Error:
                raise InputError(f"{file}, line {line}: a quotation mark opens here and does not close") from None

    return rows


def _holds_a_row(cell: str, delimiter: str, width: int) -> bool:
    """A note may span lines, but a stray quotation mark would swallow data without a trace."""
    return any(line[:1].isdigit() and line.count(delimiter) >= max(1, width - 1) for line in cell.split("\n")[1:])


@contextmanager
def _bytes(file: Path) -> Iterator[IO[bytes]]:
    with open(file, "rb") as raw:
        start = raw.read(8)
    try:
        if start.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(file) as archive:
                members = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
                if len(members) != 1:
                    raise InputError(
                        f"{file} is an archive of {len(members)} files. Unpack it, or save it as CSV or xlsx."
                    )
                with archive.open(members[0]) as member:
                    yield member
        else:
            with next((opener for magic, opener in _COMPRESSED.items() if start.startswith(magic)), open)(
                file, "rb"
            ) as stream:
                yield stream
    except (EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{file} is truncated or damaged: {error}") from None


@contextmanager
def _text(file: Path, encoding: str) -> Iterator[IO[str]]:
    # A byte that fits no character spoils just its cell, which is then refused if it is needed.
    with _bytes(file) as stream:
        try:
            yield io.TextIOWrapper(stream, encoding, errors="replace")
        except UnicodeError as error:
            raise InputError(f"{file} is not in {encoding}: {error}") from None


def _encodings(file: Path, chosen: str | None) -> Iterator[str]:
    start, unusual = _scan(file)
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    nulls = [start[first:400:2].count(0) > len(start[:400]) // 4 for first in (0, 1)]
    if marked or start.startswith(codecs.BOM_UTF8) or chosen:
        yield marked or ("utf-8-sig" if start.startswith(codecs.BOM_UTF8) else str(chosen))
    elif nulls[0] != nulls[1]:
        yield "utf-16-be" if nulls[0] else "utf-16-le"
    elif b"\0" in start:
        raise InputError(f"{file} is not text, xlsx or NetCDF. Save it as CSV or xlsx.")
    elif not unusual:
        yield "utf-8"
    else:
        from charset_normalizer import from_bytes

        # A few letters among digits tell little of a one-byte code page, so the wanted names choose among them.
        detected = from_bytes(unusual)
        multibyte = [match.encoding for match in list(detected)[:1] if match.multi_byte_usage > 0.1]
        yield from dict.fromkeys([*multibyte, *_CODE_PAGES, *(match.encoding for match in detected)])


def _scan(file: Path) -> tuple[bytes, bytes]:
    """Check the limits in one quick pass. Return the first bytes, and some lines that are not UTF-8."""
    start = unusual = b""
    rows = size = 0
    decoder = codecs.getincrementaldecoder("utf-8")()
    with _bytes(file) as stream:
        while chunk := stream.read(_CHUNK):
            start, lines = start or chunk[:4096], chunk.count(b"\n") or chunk.count(b"\r")
            rows, size = rows + lines, size + len(chunk)
            if rows > MAX_ROWS or size > MAX_BYTES:
                raise too_large(file)
            if len(chunk) == _CHUNK and not lines:
                raise InputError(f"{file} has a line of over {_CHUNK:,} bytes, so it is no table")
            try:
                decoder.decode(b"" if unusual else chunk)
            except UnicodeDecodeError:
                unusual = b"\n".join([line for line in chunk.splitlines() if not line.isascii()][:200]) or b"\xff"
                decoder.reset()
    if not start.strip():
        raise InputError(f"{file} is empty")
    return start, unusual
