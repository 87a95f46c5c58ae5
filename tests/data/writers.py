"""Write a table in binary formats. Each writer is named after the suffix of its files."""

import io
import re
import struct
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import xlwt
from market import TABLE

_ODF = "urn:oasis:names:tc:opendocument:xmlns"


def archive(file, members):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)


def xlsx(file, table=TABLE, percent=(), *, strict=False):
    stream = io.BytesIO()
    with pd.ExcelWriter(stream, engine="openpyxl") as writer:
        table.to_excel(writer, index=False)
        writer.book.iso_dates = strict
        for title, *cells in writer.book.active.columns:
            for cell in cells if title.value in percent else ():
                cell.number_format = "0.00%"
    with zipfile.ZipFile(stream) as book:
        members = {name: book.read(name) for name in book.namelist()}
    if strict:
        pattern = rb"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/"
        members = {name: re.sub(pattern, rb"http://purl.oclc.org/ooxml/\1/", xml) for name, xml in members.items()}
    archive(file, members)


def xls(file, table=TABLE, percent=()):
    book = xlwt.Workbook()
    book.add_sheet("About").write(0, 0, "Nothing here")
    sheet = book.add_sheet("Prices")
    for column, (title, values) in enumerate(table.items()):
        form = "YYYY-MM-DD" if values.dtype.kind == "M" else "0.00%" if title in percent else "General"
        style = xlwt.easyxf(num_format_str=form)
        sheet.write(0, column, title)
        for row, value in enumerate(values.tolist(), 1):
            if not pd.isna(value):
                sheet.write(row, column, value, style)
    book.save(file)


def ods(file, table=TABLE, percent=(), repeats=1):
    def cell(value, title=None):
        if pd.isna(value):
            return "<table:table-cell/>"
        if isinstance(value, str):
            kind = '"string"'
        elif isinstance(value, pd.Timestamp):
            kind = f'"date" office:date-value="{value.isoformat()}"'
        else:
            kind = f'"{"percentage" if title in percent else "float"}" office:value="{value!r}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    def row(cells, times):
        padding = '<table:table-cell table:number-columns-repeated="1000"/>'
        return f'<table:table-row table:number-rows-repeated="{times}">{"".join(cells)}{padding}</table:table-row>'

    rows = [row(map(cell, table.columns), 1)]
    rows += [row(map(cell, values, table.columns), repeats) for values in table.itertuples(index=False)]
    spaces = " ".join(f'xmlns:{name}="{_ODF}:{name}:1.0"' for name in ("office", "table", "text"))
    sheet = f'<table:table table:name="Prices">{"".join(rows)}{row([], 1_048_000)}</table:table>'
    body = f"<office:body><office:spreadsheet>{sheet}</office:spreadsheet></office:body>"
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": f'<manifest:manifest xmlns:manifest="{_ODF}:manifest:1.0"/>',
        "content.xml": f"<office:document-content {spaces}>{body}</office:document-content>",
    }
    archive(file, members)


def dta(file, table=TABLE[::-1], **options):
    table.to_stata(file, write_index=False, **{"convert_dates": {"Date": "td"}} | options)


def parquet(file, table):
    table.to_parquet(file)


def _integers(*values):
    return struct.pack(f">{len(values)}i", *values)


def _characters(text):
    return _integers(0x8009, len(text.encode())) + text.encode()


def _pair_list(pairs):
    return b"".join(_integers(0x402, 1) + _characters(name) + value for name, value in pairs.items()) + _integers(254)


def r_object(values, **attributes):
    """In R's serialisation. Bytes are objects, and an attribute's name has _ for a dot, as in row_names or class_."""
    if isinstance(values[0], bytes):
        kind, body = 19, b"".join(values)
    elif isinstance(values[0], str):
        kind, body = 16, b"".join(map(_characters, values))
    elif (numbers := np.asarray(values)).dtype.kind == "i":
        kind, body = 13, numbers.astype(">i4").tobytes()
    else:
        kind, body = 14, numbers.astype(">f8").tobytes()
    pairs = {
        name.strip("_").replace("_", "."): value if isinstance(value, bytes) else r_object(value)
        for name, value in attributes.items()
    }
    flags = kind | (0x200 if pairs else 0) | (0x100 if "class" in pairs else 0)
    return _integers(flags, len(values)) + body + (_pair_list(pairs) if pairs else b"")


def r_frame(**columns):
    """With the prices and volumes of TABLE, unless they are given."""
    columns = {name: r_object(TABLE[name].to_numpy()) for name in ("Close", "Volume")} | columns
    rows = [-(2**31), -len(TABLE)]
    return r_object(list(columns.values()), names=list(columns), class_=["data.frame"], row_names=rows)


def rds(file, value, compress=bytes):
    Path(file).write_bytes(compress(b"X\n" + _integers(2, 0x40300, 0x20300) + value))


def rda(file, **objects):
    rds(file, _pair_list(objects), lambda data: b"RDX2\n" + data)
