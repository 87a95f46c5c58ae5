"""The sheets of Excel and OpenDocument workbooks. A cell that is shown in percent keeps that mark."""

import datetime
import io
import itertools
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from bns.data.formats.content import Content, reading
from bns.data.formats.kinds import refusal
from bns.data.limits import check_size
from bns.data.tables.numbers import Share
from bns.data.tables.sheet import Rows, Sheet
from bns.data.tables.table import Table

_STRICT = b"http://purl.oclc.org/ooxml/"
_TRANSITIONAL = {
    _STRICT + b"spreadsheetml/main": b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
    _STRICT + b"officeDocument/relationships": b"http://schemas.openxmlformats.org/officeDocument/2006/relationships",
}
_ODS_CELL = re.compile(rb"<table:table-cell\b[^>]*office:value-type=.percentage[^>]*>")
_ODS_SHARE = "share of one: "
_ODS_ROW = re.compile(rb"<table:table-row\b([^>]*?)(?:/>|>(.*?)</table:table-row>)", re.DOTALL)
_ODS_COLUMN = re.compile(rb"<table:(?:covered-)?table-cell\b([^>]*)>")
_BYTES_A_CELL = 100
_ROWS_AT_ONCE = 100
_OLE_STREAMS = {"EncryptedPackage": "an Office file with a password", "WordDocument": "a Word document"}
Cells = Callable[[], Iterable[list[Any]]]


def xlsx(content: Content, names: list[str]) -> dict[str, Table]:
    import openpyxl

    def rows(sheet: Any) -> Iterator[list[Any]]:
        sheet.reset_dimensions()  # Some programs store wrong ones.
        for row in sheet.iter_rows():
            yield [_cell(cell.value, cell.number_format) for cell in row]

    with reading(content.file, "a workbook"):
        stream = content.whole()
        with zipfile.ZipFile(stream) as archive:
            is_strict = _STRICT in archive.read("xl/workbook.xml")
        if is_strict:  # It differs in its namespaces, and in its ISO dates, which openpyxl reads.
            stream = _rewritten(stream, _as_transitional)
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        return _sheets(content, {sheet.title: partial(rows, sheet) for sheet in book.worksheets}, names)


def xls(content: Content, names: list[str]) -> dict[str, Table]:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return _cell(moment.time() if cell.value < 1 else moment)
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return _cell(cell.value, form.format_str if form else "")
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return _cell(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)

    def rows(sheet: Any) -> Iterator[list[Any]]:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    data = content.whole().getvalue()
    if not any(name.encode("utf-16-le") in data for name in ("Workbook", "Book")):
        for name, kind in _OLE_STREAMS.items():
            if name.encode("utf-16-le") in data:
                raise refusal(content, kind)
    with reading(content.file, "an Excel 97-2003 workbook"):
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
        return _sheets(content, {sheet.name: partial(rows, sheet) for sheet in book.sheets()}, names)


def ods(content: Content, names: list[str]) -> dict[str, Table]:
    from python_calamine import CalamineWorkbook

    def value(cell: Any) -> Any:
        is_share = isinstance(cell, str) and cell.startswith(_ODS_SHARE)
        return Share(cell.removeprefix(_ODS_SHARE)) if is_share else _cell(cell)

    def rows(title: str) -> Iterator[list[Any]]:
        cells = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        return ([value(cell) for cell in row] for row in cells)

    def prepared(xml: bytes) -> bytes:
        _check_repeats(content, xml)
        return _ODS_CELL.sub(_share_as_text, xml)

    with reading(content.file, "an OpenDocument spreadsheet"):
        book = CalamineWorkbook.from_filelike(_rewritten(content.whole(), prepared))
        return _sheets(content, {title: partial(rows, title) for title in book.sheet_names}, names)


def _sheets(content: Content, sheets: dict[str, Cells], names: list[str]) -> dict[str, Table]:
    def numbered(cells: Cells) -> Rows:
        for line, row in enumerate(_quietly(content, cells), 1):
            check_size(content.file, rows=line)
            yield line, row

    return {
        title: Sheet(f"{content.file}, sheet {title!r}", partial(numbered, cells), names, unit="row")
        for title, cells in sheets.items()
    }


def _quietly(content: Content, cells: Cells) -> Iterator[list[Any]]:
    """Yield the rows of a sheet, which a library may parse, and warn about, only when they are asked for."""
    with reading(content.file, "a workbook"):
        rows = iter(cells())
    while True:
        # The filter of warnings is global, so it must be off again while the caller has a row.
        with reading(content.file, "a workbook"):
            batch = list(itertools.islice(rows, _ROWS_AT_ONCE))
        if not batch:
            return
        yield from batch


def _cell(value: Any, number_format: str | None = None) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Share(value) if "%" in (number_format or "").split('"')[0].split("\\")[0] else value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):  # OpenDocument's time of day
        return str((datetime.datetime.min + value).time())
    return "" if value is None else str(value)


def _rewritten(stream: io.BytesIO, change: Callable[[bytes], bytes]) -> io.BytesIO:
    copy = io.BytesIO()
    with zipfile.ZipFile(stream) as old, zipfile.ZipFile(copy, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name.endswith((".xml", ".rels")) else old.read(name))
    copy.seek(0)
    return copy


def _as_transitional(xml: bytes) -> bytes:
    for strict, transitional in _TRANSITIONAL.items():
        xml = xml.replace(strict, transitional)
    return xml


def _share_as_text(cell: re.Match[bytes]) -> bytes:
    """calamine gives a percentage as a bare number, so it passes through as marked text."""
    return re.sub(rb"office:value=(.)", rb"office:string-value=\1" + _ODS_SHARE.encode(), cell[0])


def _check_repeats(content: Content, xml: bytes) -> None:
    """A few bytes can repeat a row or a cell without end, and the reader would hold every copy."""

    def repeats(attributes: bytes) -> int:
        found = re.search(rb"-repeated=.(\d+)", attributes)
        return int(found[1]) if found else 1

    for table in xml.split(b"</table:table>"):
        rows = last_row = last_column = 0
        for attributes, cells in _ODS_ROW.findall(table):
            rows, columns = rows + repeats(attributes), 0
            for cell in _ODS_COLUMN.findall(cells):
                columns += repeats(cell)
                if b"value-type" in cell:
                    last_row, last_column = rows, max(last_column, columns)
        check_size(content.file, rows=last_row, size=last_row * last_column * _BYTES_A_CELL)
