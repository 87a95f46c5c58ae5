"""Open a file by what it holds, whatever its name says, and find the wanted columns in one or two files."""

import datetime
import warnings
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from bns.data.dates import Stamps, looks_like_date, parse_dates
from bns.data.limits import MAX_BYTES, MAX_ROWS, too_large
from bns.data.numbers import Numbers, Share
from bns.data.request import Request
from bns.data.sheet import Extract, Rows, Sheet, plain_name
from bns.data.text_files import text_sheet
from bns.errors import InputError, suggest


class Source(Protocol):
    origin: str
    found: set[str]

    @property
    def titles(self) -> list[str]: ...

    def extract(self, names: Sequence[str], request: Request) -> Extract: ...


def locate(request: Request) -> list[tuple[Source, list[str]]]:
    """Each file with its columns. Where two files both have a name, the first gives the prices or returns."""
    names = list(request.columns.values())
    sources = [_open(file, names, request) for file in request.files]
    for name in names:
        if not any(name in source.found for source in sources):
            titles = [title[:40] for source in sources for title in source.titles[:40]]
            remedy = suggest(name, titles) if titles else "It needs a header row that names its columns."
            raise InputError(f"no column {name!r} in {' or '.join(source.origin for source in sources)}. {remedy}")
    if len(sources) == 1:
        if len(set(map(plain_name, names))) < len(names):
            raise InputError(f"the column {names[0]!r} cannot be both series")
        return [(sources[0], names)]
    for ordered in (sources, sources[::-1]):
        if all(name in source.found for name, source in zip(names, ordered, strict=True)):
            return [(source, [name]) for name, source in zip(names, ordered, strict=True)]
    unused = next(source for source in sources if not source.found)
    raise InputError(
        f"{unused.origin} has neither column. Leave it out, or choose from: {', '.join(unused.titles[:40])}."
    )


def _open(file: Path, names: list[str], request: Request) -> Source:
    if file.stat().st_size > MAX_BYTES:
        raise too_large(file)
    with open(file, "rb") as stream:
        start = stream.read(8)
    if start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return _NetCDF(file, names)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file} is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if start.startswith(b"PK") and zipfile.is_zipfile(file):
        with zipfile.ZipFile(file) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise too_large(file)
            if "xl/workbook.xml" in archive.namelist():
                return _workbook_sheet(file, names, request.sheet)
    return text_sheet(file, names, request.encoding)


def _workbook_sheet(file: Path, names: list[str], chosen: str | None) -> Sheet:
    import openpyxl

    def open_book(stream: Any) -> Any:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            return openpyxl.load_workbook(stream, read_only=True, data_only=True)

    def sheet(title: str) -> Sheet:
        def rows() -> Rows:
            try:
                with open(file, "rb") as stream:
                    cells = open_book(stream)[title]
                    cells.reset_dimensions()  # Some programs store wrong ones.
                    for line, row in enumerate(cells.iter_rows(), 1):
                        yield line, [_cell_value(cell) for cell in row]
            except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
                raise InputError(f"{file} is damaged: {error}") from None

        return Sheet(f"{file}, sheet {title!r}", rows, names, unit="row")

    try:
        with open(file, "rb") as stream:
            titles = [each.title for each in open_book(stream).worksheets]
    except Exception as error:
        raise InputError(f"{file} is damaged: {error}") from None
    sheets = {title: sheet(title) for title in titles if chosen is None or plain_name(title) == plain_name(chosen)}
    if not sheets:
        raise InputError(f"{file} has no sheet {chosen!r}. {suggest(chosen, titles)}")
    best = max(sheets.values(), key=lambda each: each.score)
    rivals = [title for title, each in sheets.items() if each.found and each.score[:2] == best.score[:2]]
    if len(rivals) > 1:
        raise InputError(f"{file} has the columns on several sheets. Give --sheet with one of: {', '.join(rivals)}.")
    return best


def _cell_value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Share(value) if "%" in (cell.number_format or "").split('"')[0].split("\\")[0] else value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)


class _NetCDF:
    def __init__(self, file: Path, names: list[str]) -> None:
        import xarray as xr

        self.origin = str(file)
        try:
            self.dataset = xr.open_dataset(file, engine="netcdf4", decode_timedelta=False, create_default_indexes=False)
        except (OSError, ValueError) as error:
            raise InputError(f"{file} cannot be read as NetCDF: {error}") from None
        self.titles = list(map(str, self.dataset.variables))
        self.found = {name for name in names if plain_name(name) in map(plain_name, self.titles)}

    def extract(self, names: Sequence[str], request: Request) -> Extract:
        variables = {name: self._variable(name) for name in names}
        first, last = (variables[name] for name in (names[0], names[-1]))
        if first.dims != last.dims and not (request.returns and first.size + 1 == last.size):
            raise InputError(f"{self.origin}: {names[0]!r} and {names[-1]!r} do not share their dimension")
        extract = Extract(self.origin, {}, None, np.arange(last.size), "index")
        for name, variable in variables.items():
            if variable.dtype.kind not in "fiu":
                raise InputError(f"{self.origin}: {name!r} holds {variable.dtype}, not numbers")
            values = np.pad(variable.values.astype(float), (last.size - variable.size, 0), constant_values=np.nan)
            values[values == 9.969209968386869e36] = np.nan  # NetCDF's mark of a value that was never written
            marked = [float(mark) for mark in request.missing.split() if mark.lstrip("-").replace(".", "", 1).isdigit()]
            values[np.isin(values, marked)] = np.nan
            extract.columns[name] = Numbers(values, variable.attrs.get("units") in ("%", "percent"))
        extract.stamps = self._stamps(last.dims, extract, request)
        return extract

    def _variable(self, name: str) -> Any:
        matches = [
            title
            for title in self.titles
            if title == name or (name not in self.titles and plain_name(title) == plain_name(name))
        ]
        if len(matches) != 1:
            raise InputError(
                f"{self.origin} has {len(matches)} variables called {name!r}. {suggest(name, self.titles)}"
            )
        variable = self.dataset[matches[0]].squeeze()
        if variable.ndim != 1:
            raise InputError(f"{self.origin}: {name!r} must have one dimension, not {dict(variable.sizes)}")
        if variable.size > MAX_ROWS:
            raise too_large(self.origin)
        return variable

    def _stamps(self, dimensions: tuple[str], extract: Extract, request: Request) -> Stamps | None:
        if request.date and request.date.lower() == "none":
            return None
        along = [title for title in self.titles if self.dataset[title].dims == dimensions]
        for title in [request.date] if request.date else sorted(along, key=lambda title: title != dimensions[0]):
            values, named = self._variable(title).values, plain_name(title) in ("date", "timestamp")
            if values.dtype.kind == "M" and not np.isnat(values).any():
                return Stamps(values.astype("datetime64[us]"))
            if values.dtype.kind in "MOSU" or named or request.date:
                texts = values.astype(str).tolist()
                if named or request.date or any(map(looks_like_date, texts[:20])):
                    return parse_dates(texts, extract.where, request.date_order)
        return None
