"""Read a text file as rows of cells, with any usual encoding and delimiter."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from functools import partial

import chardet

from bns.data.formats.files import CHUNK, DataFile
from bns.data.limits import check_size
from bns.data.options import ReadOptions
from bns.data.tables.header import Row
from bns.data.tables.sheet import Sheet
from bns.data.tables.table import HEAD_ROWS, Table
from bns.errors import InputError
from bns.words import spell

_DELIMITERS = (",", ";", "\t", "|", " ")
_WITH_BYTE_ORDER_MARK = ("UTF-8-SIG", "UTF-16", "UTF-32")
_LEAST_CONFIDENCE = 0.03  # Symbols such as £ tell no language, and Excel most often writes them in cp1252.
_NOT_PLAIN_ASCII = re.compile(rb"[\0\x80-\xff]")


def read_text(file: DataFile, options: ReadOptions) -> dict[str, Table]:
    """Read a text file with the delimiter that best shows the wanted columns."""
    guess = chardet.detect(_check_and_sample(file), encoding_era=chardet.EncodingEra.MODERN_WEB)
    encoding = guess["encoding"]
    if encoding not in _WITH_BYTE_ORDER_MARK:  # The option covers both files, so a file's own mark overrules it.
        encoding = options.encoding or ("cp1252" if encoding and guess["confidence"] < _LEAST_CONFIDENCE else encoding)
    if encoding is None:
        raise InputError(
            f"{file.path} is not text. A workbook or another binary format needs its usual suffix, such as .xlsx, "
            ".dta or .gz. If bns does not read the format, save the table as CSV, xlsx or Parquet."
        )
    with file.open() as stream:
        head = list(itertools.islice(io.TextIOWrapper(stream, encoding, errors="replace"), HEAD_ROWS))
    if not "".join(head).strip():
        raise InputError(f"{file.path} is empty")
    # All delimiters that the text lacks read it alike, as one column, so one of them is enough.
    absent = [each for each in _DELIMITERS if not any(each in line for line in head)]
    has_quotes = any('"' in line for line in head[len(head) // 2 :])
    sheets = [
        Sheet(str(file.path), partial(_rows, file, encoding, each), options, plain_csv=each == "," and not has_quotes)
        for each in _DELIMITERS
        if each not in absent[1:]
    ]
    best = max(sheets, key=lambda sheet: sheet.score)
    if encoding == options.encoding or not encoding.lower().startswith("utf"):
        example = spell("encoding", "cp1250" if encoding == "cp1252" else "cp1252")
        best.hint = f"The text is read as {encoding}. If that garbles it, name its encoding, as in {example}."
    return {"": best}


def _check_and_sample(file: DataFile) -> bytes:
    """Check the limits in one quick pass, and return some of the lines that are not plain ASCII."""
    # Only those lines tell the encoding, and among thousands of digits their few letters would count for nothing.
    sample, rows = b"", 0
    with file.open() as stream:
        while chunk := stream.read(CHUNK):
            rows += (lines := chunk.count(b"\n") or chunk.count(b"\r"))
            check_size(file.path, rows=rows, size=stream.tell())
            if len(chunk) == CHUNK and not lines:
                raise InputError(f"{file.path} has a line of over {CHUNK:,} bytes, so it is no table")
            if not sample and (b"\0" in chunk or not chunk.isascii()):
                sample = b"".join(filter(_NOT_PLAIN_ASCII.search, chunk.splitlines(keepends=True)))
    return sample


def _rows(file: DataFile, encoding: str, delimiter: str) -> Iterator[Row]:
    with file.open() as stream:
        # A byte that fits no character spoils just its cell, which is then refused if it is needed.
        text = io.TextIOWrapper(stream, encoding, errors="replace")
        lines = (line.strip().replace("\t", " ") for line in text) if delimiter == " " else text
        reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
        try:
            for cells in reader:
                if reader.line_num > line and any(_holds_a_row(cell, delimiter, len(cells)) for cell in cells):
                    raise csv.Error
                yield line, cells
                line = reader.line_num + 1
        except csv.Error:
            raise InputError(f"{file.path}, line {line}: a quotation mark opens here and does not close") from None


def _holds_a_row(cell: str, delimiter: str, width: int) -> bool:
    """Tell whether a cell of several lines holds rows of data, which a stray quotation mark has swallowed."""
    return any(line[:1].isdigit() and line.count(delimiter) >= max(1, width - 1) for line in cell.split("\n")[1:])
