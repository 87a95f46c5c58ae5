"""Open a file by what it holds, whatever its name says."""

import re
from pathlib import Path

from bns.data.formats import frames, workbooks
from bns.data.formats.content import Content, unpack
from bns.data.formats.kinds import refuse_other_kinds
from bns.data.formats.netcdf import NetCDF
from bns.data.formats.r import r_tables
from bns.data.formats.text import text_sheet
from bns.data.request import Request
from bns.data.tables.cells import plain_name
from bns.data.tables.extract import Source
from bns.data.tables.table import Table
from bns.errors import InputError, suggest

_NETCDF = rb"CDF[\x01\x02\x05]|\x89HDF"
_STATA = rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01[\0\x01]"
_PARQUET = rb"PAR1[\0-\x08\x15-\x19]"
_R = rb"RD[ABX][23]\r?\n|[XB]\n(\0\0\0[\x02\x03]|[\x02\x03]\0\0\0)|A\r?\n[23]\r?\n\d{6}\r?\n(131840|197888)\r?\n"
_XLS = rb"\xd0\xcf\x11\xe0|\x09[\0\x02\x04\x08][\x04-\x10]\0"


def open_source(file: Path, names: list[str], request: Request) -> Source:
    content = unpack(file)
    if re.match(_NETCDF, content.start):
        return NetCDF(content)
    if re.match(_STATA, content.start):
        return frames.stata(content, names)
    if re.match(_PARQUET, content.start):
        return frames.parquet(content, names)
    if re.match(_R, content.start):
        return _choose(file, r_tables(content, names), request.sheet, "object")
    if sheets := _workbook(content, names):
        return _choose(file, sheets, request.sheet, "sheet")
    refuse_other_kinds(content)
    return text_sheet(content, names, request.encoding)


def _workbook(content: Content, names: list[str]) -> dict[str, Table] | None:
    members = {member.filename for member in content.members or ()}
    if "xl/workbook.xml" in members:
        reader = workbooks.xlsx
    elif "mimetype" in members and b"opendocument.spreadsheet" in content.member("mimetype"):
        reader = workbooks.ods
    elif re.match(_XLS, content.start):
        reader = workbooks.xls
    else:
        return None
    if not (sheets := reader(content, names)):
        raise InputError(f"{content.file} is a workbook without a sheet of cells")
    return sheets


def _choose(file: Path, tables: dict[str, Table], chosen: str | None, kind: str) -> Table:
    """The one that has the wanted columns."""
    named = {title: each for title, each in tables.items() if chosen is None or plain_name(title) == plain_name(chosen)}
    if not named:
        raise InputError(f"{file} has no {kind} {chosen!r}. {suggest(chosen, tables)}")
    best = max(named.values(), key=lambda table: table.score)
    rivals = [
        title
        for title, table in named.items()
        if table.score.named == best.score.named > 0 and table.score.has_data == best.score.has_data
    ]
    if len(rivals) > 1:
        raise InputError(f"{file} has the columns in several {kind}s. Give --sheet with one of: {', '.join(rivals)}.")
    return best
