"""Tables in R's .rds and .rda files: data frames, matrices, zoo and xts series, and lists of columns.

rdata parses the file. Its own conversion drops the dates of zoo and xts, and columns whose names repeat.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bns.data.formats.content import Content, reading
from bns.data.limits import check_size
from bns.data.tables.dates import R
from bns.data.tables.frame import Frame
from bns.data.tables.header import Header
from bns.data.tables.keys import listed
from bns.data.tables.table import Table
from bns.errors import InputError

_VECTORS = {"LGL": "logical vector", "INT": "vector of integers", "REAL": "vector of numbers", "STR": "vector of text"}
_OTHERS = {"VEC": "list", "CLO": "function", "ENV": "environment", "NILVALUE": "NULL", "S4": "S4 object"}
_DEEPEST = 8  # levels of lists and attributes
Columns = list[tuple[str, pd.Series]]


@dataclass
class _Object:
    kind: str
    values: Any = ()  # an array for a vector, and a list of objects for a list
    attributes: dict[str, "_Object"] = field(default_factory=dict)

    def texts(self, attribute: str) -> list[str]:
        found = self.attributes.get(attribute)
        return [text or "" for text in found.values] if found and found.kind == "STR" else []

    @property
    def members(self) -> list[tuple[str, "_Object"]]:
        return list(zip(self.texts("names") or [""] * len(self.values), self.values, strict=True))

    @property
    def described(self) -> str:
        if classes := self.texts("class"):
            return f"object of class {classes[0]}"
        return (_VECTORS | _OTHERS).get(self.kind, "object")


def r_tables(content: Content, names: list[str]) -> dict[str, Table]:
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    def bounded(expand: Any, state: Any) -> Any:
        check_size(content.file, rows=state.value[0])  # R stores 1:n in a few bytes.
        return expand(state)

    ranges = {key: partial(bounded, DEFAULT_ALTREP_MAP[key]) for key in (b"compact_intseq", b"compact_realseq")}
    with reading(content.file, "an R file"):
        parsed = parse_data(content.whole().getvalue(), altrep_constructor_dict={**DEFAULT_ALTREP_MAP, **ranges})
        root = _convert(parsed.object, parsed.extra.encoding or "utf-8", 0)
        found = dict(_tables("", root))
    if not found:
        members = root.members if root.kind == "VEC" and not root.texts("class") else [("", root)]
        held = listed(f"{name} ({each.described})" if name else each.described for name, each in members)
        raise InputError(
            f"{content.file} is an R file without a table. It holds: {held or 'nothing'}. "
            "Save a data frame with saveRDS()."
        )
    tables: dict[str, Table] = {}
    for name, columns in found.items():
        origin = f"{content.file}, object {name!r}" if name else str(content.file)
        header = Header([title for title, _ in columns])
        tables[name or "top level"] = Frame(origin, header, [column for _, column in columns], names, R)
    return tables


def _convert(node: Any, encoding: str, depth: int) -> _Object:
    node = _referred(node)
    kind = node.info.type.name
    if depth > _DEEPEST or kind not in (*_VECTORS, "VEC", "LIST", "S4"):
        return _Object(kind)
    if kind == "LIST":  # of pairs, as the objects of an .rda are
        pairs = _pairs(node, encoding, depth)
        return _Object("VEC", list(pairs.values()), {"names": _Object("STR", list(pairs))})
    values = node.value
    if kind == "STR":
        values = np.array([_text(each, encoding) for each in values], dtype=object)
    elif kind == "VEC":
        values = [_convert(each, encoding, depth + 1) for each in values]
    return _Object(kind, values, _pairs(node.attributes, encoding, depth))


def _referred(node: Any) -> Any:
    return node.referenced_object if node.info.type.name == "REF" else node


def _pairs(node: Any, encoding: str, depth: int) -> dict[str, _Object]:
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        name = _text(_referred(node.tag).value, encoding) if node.tag else None
        pairs[name or ""] = _convert(node.value[0], encoding, depth + 1)
        node = node.value[1]
    return pairs


def _text(node: Any, encoding: str) -> str | None:
    from rdata.conversion import convert_char

    text = convert_char(node, default_encoding=encoding)
    return text.decode("utf-8", errors="replace") if isinstance(text, bytes) else text


def _tables(name: str, value: _Object) -> Iterator[tuple[str, Columns]]:
    if value.kind in _VECTORS and ("dim" in value.attributes or "index" in value.attributes):
        if columns := _columns("", value):
            yield name, [*_row_labels(value), *columns]
    elif value.kind == "VEC" and "data.frame" in value.texts("class"):
        yield (
            name,
            [*_row_labels(value), *(each for title, member in value.members for each in _columns(title, member))],
        )
    elif value.kind == "VEC" and not value.texts("class"):
        loose: Columns = []
        for number, (title, member) in enumerate(value.members, 1):
            inner = list(_tables("$".join(filter(None, (name, title or str(number)))), member))
            yield from inner
            loose += [] if inner else _columns(title, member)
        # Settings may stand beside the columns. Vectors of several lengths cannot be lined up.
        loose = [(title, column) for title, column in loose if len(column) > 1]
        if len({len(column) for _, column in loose}) == 1:
            yield name, loose


def _row_labels(table: _Object) -> Columns:
    """The dates of a series, or the names of rows, which may be dates."""
    if index := table.attributes.get("index"):
        if "xts" in table.texts("class"):  # Its index counts seconds, whatever it stands for.
            zone = index.texts("tzone") or table.texts("tzone") or table.texts(".indexTZ")
            return [("Index", _instants(_numbers(index), zone))]
        return _columns("Index", index)
    names = table.attributes.get("row.names")
    if dimensions := table.attributes.get("dimnames"):
        names = dimensions.values[0]
    return _columns("", names) if names and names.kind == "STR" else []


def _columns(title: str, value: _Object) -> Columns:
    """One for a vector, several for a matrix, and none for anything else."""
    if "POSIXlt" in value.texts("class"):
        sec, minute, hour, day, month, year = map(_numbers, value.values[:6])
        days = pd.to_datetime(pd.DataFrame({"year": year + 1900, "month": month + 1, "day": day}), errors="coerce")
        return [(title, days + _durations(3600 * hour + 60 * minute + sec))]
    if value.kind not in _VECTORS:
        return []
    column = _column(value)
    if "dim" not in value.attributes:
        return [(title, column)]
    if len(shape := value.attributes["dim"].values) != 2:
        return []
    rows, count = map(int, shape)
    names = value.attributes["dimnames"].values[1].values if "dimnames" in value.attributes else ()
    titles = [".".join(filter(None, (title, name))) for name in (names if len(names) else [""] * count)]
    if title and count == 1:
        titles = [title]
    return [(name, column[i * rows : (i + 1) * rows]) for i, name in enumerate(titles)]


def _column(vector: _Object) -> pd.Series:
    classes = set(vector.texts("class"))
    if vector.kind == "STR":
        return pd.Series(vector.values, dtype=object)
    if vector.kind == "LGL":
        return pd.Series(_numbers(vector)).map({0: "FALSE", 1: "TRUE"})
    if "integer64" in classes:  # Its bits are stored as a double's.
        whole = np.asarray(vector.values, np.float64).view(np.int64)
        return pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min))
    numbers = _numbers(vector)
    if "factor" in classes:
        return pd.Series(numbers).map(dict(enumerate(vector.texts("levels"), 1)))
    if "Date" in classes:
        return np.datetime64(R, "us") + _durations(np.floor(numbers) * 86_400)
    if "POSIXct" in classes:
        return _instants(numbers, vector.texts("tzone"))
    if classes & {"yearmon", "yearqtr"}:
        return pd.Series(np.round((numbers - 1970) * 12).astype("datetime64[M]").astype("datetime64[us]"))
    return _durations(numbers) if classes & {"hms", "ITime"} else pd.Series(numbers)


def _numbers(vector: _Object) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(vector.values).astype(float), np.nan)


def _durations(seconds: np.ndarray) -> pd.Series:
    return pd.Series(np.round(seconds * 1e6).astype("timedelta64[us]"))


def _instants(seconds: np.ndarray, zone: list[str]) -> pd.Series:
    """Without a zone, R shows them on the clock of whoever opens the file. Here that is UTC, on any machine."""
    instants = (np.datetime64(R, "us") + _durations(seconds)).dt.tz_localize("UTC")
    return instants.dt.tz_convert(zone[0]) if zone and zone[0] else instants
