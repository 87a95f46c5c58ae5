"""Read the sheets of Excel and OpenDocument workbooks.

A cell that is shown as 20% holds 0.2, so --percent must not divide it again. calamine gives no formats of cells, and so
Excel's files are read by openpyxl and xlrd.
"""

import datetime
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from bns.data.formats.files import DataFile, reading
from bns.data.limits import check_size
from bns.data.options import ReadOptions
from bns.data.tables.header import Row
from bns.data.tables.numbers import Percentage
from bns.data.tables.sheet import Sheet
from bns.data.tables.table import Table

_STRICT_NAMESPACE = rb"http://purl.oclc.org/ooxml/(spreadsheetml|officeDocument)/"
_USUAL_NAMESPACE = rb"http://schemas.openxmlformats.org/\1/2006/"
_ODS_PERCENT_CELL = re.compile(rb"<table:table-cell\b[^>]*office:value-type=.percentage[^>]*>")
_ODS_REPEATED_ROW = re.compile(rb"rows-repeated=.(\d+)[^>]*>\s*<table:table-cell\b[^>]*value-type")
_PERCENT_PREFIX = "shown in percent: "


def read_xlsx(file: DataFile, options: ReadOptions) -> dict[str, Table]:
    import openpyxl

    def rows(sheet: Any) -> Iterator[list[Any]]:
        sheet.reset_dimensions()  # Some programs store wrong ones.
        return ([_cell(cell.value, cell.number_format) for cell in row] for row in sheet.iter_rows())

    # A Strict workbook differs in its namespaces, and in its ISO dates, which openpyxl reads.
    stream = _with_edited_xml(file, lambda xml: re.sub(_STRICT_NAMESPACE, _USUAL_NAMESPACE, xml))
    book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    return {sheet.title: _sheet(file, sheet.title, partial(rows, sheet), options) for sheet in book.worksheets}


def read_xls(file: DataFile, options: ReadOptions) -> dict[str, Table]:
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

    book = xlrd.open_workbook(file_contents=file.load().getvalue(), formatting_info=True, logfile=io.StringIO())
    return {sheet.name: _sheet(file, sheet.name, partial(rows, sheet), options) for sheet in book.sheets()}


def read_ods(file: DataFile, options: ReadOptions) -> dict[str, Table]:
    from python_calamine import CalamineWorkbook

    def with_percentages_as_text(xml: bytes) -> bytes:
        check_size(file.path, rows=sum(map(int, _ODS_REPEATED_ROW.findall(xml))))  # calamine would hold every copy.
        as_text = rb"office:string-value=\1" + _PERCENT_PREFIX.encode()
        return _ODS_PERCENT_CELL.sub(lambda cell: re.sub(rb"office:value=(.)", as_text, cell[0]), xml)

    def value(cell: Any) -> Any:
        is_percentage = isinstance(cell, str) and cell.startswith(_PERCENT_PREFIX)
        return Percentage(cell.removeprefix(_PERCENT_PREFIX)) if is_percentage else _cell(cell)

    def rows(title: str) -> Iterator[list[Any]]:
        return ([value(cell) for cell in row] for row in book.get_sheet_by_name(title).to_python(skip_empty_area=False))

    book = CalamineWorkbook.from_filelike(_with_edited_xml(file, with_percentages_as_text))
    return {title: _sheet(file, title, partial(rows, title), options) for title in book.sheet_names}


def _sheet(file: DataFile, title: str, rows: Callable[[], Iterable[list[Any]]], options: ReadOptions) -> Sheet:
    def numbered_rows() -> Iterator[Row]:
        with reading(file.path):  # A library may parse a row only when it is asked for.
            for number, row in enumerate(rows(), 1):
                check_size(file.path, rows=number)
                yield number, row

    return Sheet(f"{file.path}, sheet {title!r}", numbered_rows, options, unit="row")


def _cell(value: Any, number_format: str | None = None) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Percentage(value) if "%" in (number_format or "").split('"')[0].split("\\")[0] else value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):  # OpenDocument's time of day
        return str((datetime.datetime.min + value).time())
    return "" if value is None else str(value)


def _with_edited_xml(file: DataFile, edit: Callable[[bytes], bytes]) -> io.BytesIO:
    """Return a copy of a workbook, which is a zip archive, with `edit` applied to each of its XML files."""
    copy = io.BytesIO()
    with zipfile.ZipFile(file.load()) as old, zipfile.ZipFile(copy, "w") as new:
        check_size(file.path, size=sum(member.file_size for member in old.infolist()))
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if name.endswith((".xml", ".rels")) else old.read(name))
    copy.seek(0)
    return copy
