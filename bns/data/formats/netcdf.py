"""Variables of a NetCDF file, along one dimension."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bns.data.formats.content import Content, reading
from bns.data.formats.kinds import refusal
from bns.data.limits import check_size
from bns.data.request import Request
from bns.data.tables.cells import plain_name
from bns.data.tables.dates import Stamps, looks_like_date, parse_dates
from bns.data.tables.extract import Extract
from bns.data.tables.keys import Condition
from bns.data.tables.numbers import Numbers, is_marked, marked_numbers
from bns.data.tables.order import EITHER_ORDER, counts_down, named_order, needs_dates
from bns.data.tables.table import HEAD_ROWS
from bns.errors import InputError, suggest


class NetCDF:
    def __init__(self, content: Content) -> None:
        import netCDF4
        import xarray as xr

        self.file = content.file
        self.origin, is_hdf = str(content.file), content.start.startswith(b"\x89HDF")
        with reading(content.file, "NetCDF, though it is an HDF5 file" if is_hdf else "NetCDF"):
            store: Any = content.file
            if content.layers:
                store = xr.backends.NetCDF4DataStore(netCDF4.Dataset("unpacked", memory=content.whole().getvalue()))
            engine = "store" if content.layers else "netcdf4"
            self.dataset = xr.open_dataset(store, engine=engine, decode_timedelta=False, create_default_indexes=False)
        self.titles = list(map(str, self.dataset.variables))
        if is_hdf and not self.titles:
            raise refusal(content, "an HDF5 file without NetCDF variables at its top level")

    def has(self, name: str) -> bool:
        return plain_name(name) in map(plain_name, self.titles)

    def extract(self, names: Sequence[str], request: Request) -> list[Extract]:
        with reading(self.file, "NetCDF"):  # The values are decoded only now.
            return [self._extract(names, request)]

    def _extract(self, names: Sequence[str], request: Request) -> Extract:
        for name, value in request.conditions.items():
            if self.has(name):
                self._select(name, value)
        variables = {name: self._variable(name) for name in names}
        first, last = (variables[name] for name in (names[0], names[-1]))
        if first.dims != last.dims and not (not request.price and first.size + 1 == last.size):
            raise InputError(f"{self.origin}: {names[0]!r} and {names[-1]!r} do not share their dimension")
        extract = Extract(self.origin, {}, None, np.arange(last.size), "index")
        for name, variable in variables.items():
            if variable.dtype.kind not in "fiu":
                raise InputError(f"{self.origin}: {name!r} holds {variable.dtype}, not numbers")
            values = np.pad(variable.values.astype(float), (last.size - variable.size, 0), constant_values=np.nan)
            values[values == 9.969209968386869e36] = np.nan  # NetCDF's mark of a value that was never written
            values[is_marked(values, marked_numbers(request.missing))] = np.nan
            extract.columns[name] = Numbers(values, variable.attrs.get("units") in ("%", "percent"))
        extract.stamps = self._stamps(last.dims, extract, request)
        return extract

    def _select(self, name: str, value: str) -> None:
        key, condition = self._variable(name, squeeze=False), Condition(name, 0, value)
        cells = (key.values if key.dtype.kind in "fiu" else key.values.astype(str)).tolist()
        chosen = list(map(condition.holds, cells))
        if condition.relax(self.origin):
            chosen = list(map(condition.holds, cells))
        self.dataset = self.dataset.isel({key.dims[0]: np.flatnonzero(chosen)})

    def _variable(self, name: str, *, squeeze: bool = True) -> Any:
        matches = [
            title
            for title in self.titles
            if title == name or (name not in self.titles and plain_name(title) == plain_name(name))
        ]
        if len(matches) != 1:
            raise InputError(
                f"{self.origin} has {len(matches)} variables called {name!r}. {suggest(name, self.titles)}"
            )
        variable = self.dataset[matches[0]].squeeze() if squeeze else self.dataset[matches[0]]
        if variable.ndim != 1:
            remedy = " Choose one series with --where DIMENSION=VALUE." if variable.ndim else ""
            raise InputError(f"{self.origin}: {name!r} must have one dimension, not {dict(variable.sizes)}.{remedy}")
        check_size(self.origin, rows=variable.size)
        return variable

    def _stamps(self, dimensions: tuple[str], extract: Extract, request: Request) -> Stamps | None:
        if named_order(request):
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
        labels = self.dataset[dimensions[0]][:HEAD_ROWS].values.astype(str).tolist()
        if counts_down(labels) and not needs_dates(request):
            raise InputError(
                f"{self.origin} has no dates, and {dimensions[0]!r} counts down, so the rows may run backwards. "
                f"Give {EITHER_ORDER}."
            )
        return None
