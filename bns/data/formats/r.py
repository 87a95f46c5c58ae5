"""Read the tables in R's .rds and .rda files: data frames, matrices, zoo and xts series, and lists of columns.

rdata parses the file. Its own conversion is not used, since that drops the time zone of an xts series and all but the
last of the columns that share a name.
"""

import bz2
import gzip
import lzma
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bns.data.formats.files import DataFile
from bns.data.limits import check_size
from bns.data.options import ReadOptions
from bns.data.tables.dates import R
from bns.data.tables.frame import Frame
from bns.data.tables.header import Header
from bns.data.tables.table import Table

_VECTORS = ("LGL", "INT", "REAL", "STR")
# R compresses its files without a suffix. rdata would unpack them too, but with no limit on their size.
_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}
Columns = list[tuple[str, pd.Series]]


class _Object:
    """An R object as rdata has parsed it."""

    def __init__(self, node: Any, encoding: str) -> None:
        self.node, self.encoding = node.referenced_object or node, encoding
        self.kind: str = self.node.info.type.name

    @cached_property
    def attributes(self) -> dict[str, "_Object"]:
        return dict(_Object(self.node.attributes, self.encoding).members) if self.node.attributes else {}

    @property
    def members(self) -> list[tuple[str, "_Object"]]:
        """The elements of a list with their names. Attributes, and the objects of an .rda file, are linked lists."""
        if self.kind == "VEC":
            values = [_Object(node, self.encoding) for node in self.node.value]
            return list(zip(self.attribute("names") or [""] * len(values), values, strict=True))
        pairs, link = [], self
        while link.kind == "LIST":
            name = self._text(_Object(link.node.tag, self.encoding).node.value) if link.node.tag else ""
            value, link = (_Object(node, self.encoding) for node in link.node.value)
            pairs.append((name, value))
        return pairs

    @property
    def numbers(self) -> np.ndarray:
        return np.ma.filled(np.ma.asarray(self.node.value).astype(float), np.nan)

    @property
    def texts(self) -> list[str]:
        return list(map(self._text, self.node.value)) if self.kind == "STR" else []

    def attribute(self, name: str) -> list[str]:
        return self.attributes[name].texts if name in self.attributes else []

    def _text(self, node: Any) -> str:
        from rdata.conversion import convert_char

        text = convert_char(node, default_encoding=self.encoding) or ""
        return text.decode(errors="replace") if isinstance(text, bytes) else text


def read_r(file: DataFile, options: ReadOptions) -> dict[str, Table]:
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    def expand_range(expand: Any, state: Any) -> Any:
        check_size(file.path, rows=state.value[0])  # R stores 1:n in a few bytes.
        return expand(state)

    with file.open() as stream:
        if decompress := _DECOMPRESSORS.get(stream.read(2)):
            file = file._replace(layers=(*file.layers, decompress))
    ranges = {key: partial(expand_range, DEFAULT_ALTREP_MAP[key]) for key in (b"compact_intseq", b"compact_realseq")}
    parsed = parse_data(file.load().getvalue(), altrep_constructor_dict={**DEFAULT_ALTREP_MAP, **ranges})
    tables: dict[str, Table] = {}
    for name, columns in _tables("", _Object(parsed.object, parsed.extra.encoding or "utf-8")):
        origin = f"{file.path}, object {name!r}" if name else str(file.path)
        header = Header([title for title, _ in columns])
        tables[name or "top level"] = Frame(origin, header, [column for _, column in columns], options, R)
    return tables


def _tables(name: str, value: _Object) -> Iterator[tuple[str, Columns]]:
    if value.kind in _VECTORS and value.attributes.keys() & {"dim", "index"}:
        if columns := _columns("", value):
            yield name, _row_labels(value) + columns
    elif "data.frame" in value.attribute("class"):
        yield name, _row_labels(value) + [each for title, member in value.members for each in _columns(title, member)]
    elif not value.attribute("class"):
        vectors: Columns = []
        for number, (title, member) in enumerate(value.members, 1):
            inner = list(_tables("$".join(filter(None, (name, title or str(number)))), member))
            yield from inner
            vectors += [] if inner else _columns(title, member)
        # Single settings may stand beside the columns. Vectors of several lengths cannot be lined up.
        vectors = [(title, column) for title, column in vectors if len(column) > 1]
        if len({len(column) for _, column in vectors}) == 1:
            yield name, vectors


def _row_labels(table: _Object) -> Columns:
    """Return the dates of a zoo or xts series, or the names of a table's rows, which may be dates."""
    if index := table.attributes.get("index"):
        if "xts" in table.attribute("class"):  # Its index counts seconds, whatever it stands for.
            zone = index.attribute("tzone") or table.attribute("tzone") or table.attribute(".indexTZ")
            return [("Index", _instants(index.numbers, zone))]
        return _columns("Index", index)
    dimensions = table.attributes.get("dimnames")
    names = dimensions.members[0][1] if dimensions else table.attributes.get("row.names")
    return _columns("", names) if names and names.kind == "STR" else []


def _columns(title: str, value: _Object) -> Columns:
    """Return one column for a vector, several for a matrix, and none for anything else."""
    if "POSIXlt" in value.attribute("class"):
        second, minute, hour, day, month, year = (part.numbers for _, part in value.members[:6])
        days = pd.to_datetime(pd.DataFrame({"year": year + 1900, "month": month + 1, "day": day}), errors="coerce")
        return [(title, days + _durations(3600 * hour + 60 * minute + second))]
    shape = value.attributes["dim"].node.value if "dim" in value.attributes else None
    if value.kind not in _VECTORS or (shape is not None and len(shape) != 2):
        return []
    column = _column(value)
    if shape is None or (title and shape[1] == 1):
        return [(title, column)]
    rows, count = map(int, shape)
    names = value.attributes["dimnames"].members[1][1].texts if "dimnames" in value.attributes else []
    titles = [".".join(filter(None, (title, name))) for name in names or [""] * count]
    return [(name, column[i * rows : (i + 1) * rows]) for i, name in enumerate(titles)]


def _column(vector: _Object) -> pd.Series:
    classes = set(vector.attribute("class"))
    if vector.kind == "STR":
        return pd.Series(vector.texts, dtype=object)
    if "integer64" in classes:  # Its bits are stored as a double's.
        whole = np.asarray(vector.node.value, np.float64).view(np.int64)
        return pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min))
    numbers = vector.numbers
    if vector.kind == "LGL":
        return pd.Series(numbers).map({0: "FALSE", 1: "TRUE"})
    if "factor" in classes:
        return pd.Series(numbers).map(dict(enumerate(vector.attribute("levels"), 1)))
    if "Date" in classes:
        return np.datetime64(R, "us") + _durations(np.floor(numbers) * 86_400)
    if "POSIXct" in classes:
        return _instants(numbers, vector.attribute("tzone"))
    if classes & {"yearmon", "yearqtr"}:
        return pd.Series(np.round((numbers - 1970) * 12).astype("datetime64[M]").astype("datetime64[us]"))
    return _durations(numbers) if classes & {"hms", "ITime"} else pd.Series(numbers)


def _durations(seconds: np.ndarray) -> pd.Series:
    return pd.Series(np.round(seconds * 1e6).astype("timedelta64[us]"))


def _instants(seconds: np.ndarray, zone: list[str]) -> pd.Series:
    """Convert seconds since 1970 to times in their zone. Without one R uses the machine's, and bns uses UTC."""
    instants = (np.datetime64(R, "us") + _durations(seconds)).dt.tz_localize("UTC")
    return instants.dt.tz_convert(zone[0]) if zone and zone[0] else instants
