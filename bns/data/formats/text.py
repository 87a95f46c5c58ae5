"""Rows of cells from a text file, in any usual encoding and with any usual delimiter."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO

from bns.data.formats.content import CHUNK, Content
from bns.data.formats.kinds import refusal
from bns.data.limits import check_size
from bns.data.tables.sheet import Rows, Sheet
from bns.data.tables.table import HEAD_ROWS
from bns.errors import InputError

_DELIMITERS = (",", ";", "\t", "|", " ")
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1f]")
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


def text_sheet(content: Content, names: list[str], encoding: str | None) -> Sheet:
    """Under the encoding and delimiter that best show the wanted columns."""
    best: Sheet | None = None
    for candidate in _encodings(content, encoding):
        with _text(content, candidate) as stream:
            head = list(itertools.islice(stream, HEAD_ROWS))
        # All those that the text lacks read it alike, as one column.
        absent = [each for each in _DELIMITERS if not any(each in line for line in head)]
        for delimiter in (each for each in _DELIMITERS if each not in absent[1:]):
            plain = delimiter == "," and not any('"' in line for line in head[len(head) // 2 :])
            sheet = Sheet(str(content.file), _rows_of(content, candidate, delimiter), names, plain_csv=plain)
            best = sheet if best is None or sheet.score > best.score else best
        if best and all(map(best.has, names)):
            break
    assert best is not None
    return best


def _rows_of(content: Content, encoding: str, delimiter: str) -> Callable[[], Rows]:
    def rows() -> Rows:
        with _text(content, encoding) as stream:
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
                raise InputError(
                    f"{content.file}, line {line}: a quotation mark opens here and does not close"
                ) from None

    return rows


def _holds_a_row(cell: str, delimiter: str, width: int) -> bool:
    """A note may span lines, but a stray quotation mark would swallow data without a trace."""
    return any(line[:1].isdigit() and line.count(delimiter) >= max(1, width - 1) for line in cell.split("\n")[1:])


@contextmanager
def _text(content: Content, encoding: str) -> Iterator[IO[str]]:
    # A byte that fits no character spoils just its cell, which is then refused if it is needed.
    with content.stream() as stream:
        try:
            yield io.TextIOWrapper(stream, encoding, errors="replace")
        except UnicodeError as error:
            raise InputError(f"{content.file} is not in {encoding}: {error}") from None


def _encodings(content: Content, chosen: str | None) -> Iterator[str]:
    start = content.start
    known = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    known = known or ("utf-8-sig" if start.startswith(codecs.BOM_UTF8) else chosen)
    nulls = [start[first:400:2].count(0) > len(start[:400]) // 4 for first in (0, 1)]
    if not known and nulls[0] != nulls[1]:
        known = "utf-16-be" if nulls[0] else "utf-16-le"
    text = start.decode(known or "latin-1", errors="replace")
    if len(_CONTROL.findall(text)) > len(text) / 50:
        if chosen and nulls[0] != nulls[1]:
            raise InputError(f"{content.file} is not in {chosen}. Leave out --encoding.")
        raise refusal(content, "not text, but a binary file of an unknown kind")
    if not known and b"\0" in start:
        line = start[: start.index(b"\0")].count(b"\n") + 1
        raise InputError(f"{content.file}, line {line}: a zero byte, which text does not have. Is the file damaged?")
    unusual = _scan(content)
    if known:
        yield known
    elif not unusual:
        yield "utf-8"
    else:
        from charset_normalizer import from_bytes

        # A few letters among digits tell little of a one-byte code page, so the wanted names choose among them.
        detected = from_bytes(unusual)
        multibyte = [match.encoding for match in list(detected)[:1] if match.multi_byte_usage > 0.1]
        yield from dict.fromkeys([*multibyte, *_CODE_PAGES, *(match.encoding for match in detected)])


def _scan(content: Content) -> bytes:
    """Check the limits in one quick pass. Return some lines that are not UTF-8."""
    unusual = b""
    rows = size = 0
    decoder = codecs.getincrementaldecoder("utf-8")()
    with content.stream() as stream:
        while chunk := stream.read(CHUNK):
            lines = chunk.count(b"\n") or chunk.count(b"\r")
            rows, size = rows + lines, size + len(chunk)
            check_size(content.file, rows=rows, size=size)
            if len(chunk) == CHUNK and not lines:
                raise InputError(f"{content.file} has a line of over {CHUNK:,} bytes, so it is no table")
            try:
                decoder.decode(b"" if unusual else chunk)
            except UnicodeDecodeError:
                unusual = b"\n".join([line for line in chunk.splitlines() if not line.isascii()][:200]) or b"\xff"
                decoder.reset()
    if not content.start.strip():
        raise InputError(f"{content.file} is empty")
    return unusual
