"""Read the stamp from any kind of output. Each reader loads its library only when it is needed."""

import csv
import html
import json
import logging
import re
from collections.abc import Callable, Mapping
from operator import itemgetter
from pathlib import Path
from typing import Any

from bns.errors import InputError
from bns.provenance.stamp import STAMP_KEYS, Stamp, stamp_columns


def read_stamp(file: Path) -> Stamp:
    if not file.is_file():
        raise InputError(f"{file} is {'a folder, not a file' if file.is_dir() else 'missing'}")
    reader = _READERS.get(file.suffix.lower())
    if reader is None:
        raise InputError(f"{file} is not of a kind that bns writes: {', '.join(_READERS)}")
    try:
        found = reader(file)
        return {key: str(found[key]) for key in STAMP_KEYS}
    except Exception:  # Each library has its own errors for a foreign file.
        raise InputError(f"{file} carries no stamp. It is not a result of bns, or it is damaged or edited.") from None


def _netcdf(file: Path) -> Mapping[str, Any]:
    import netCDF4

    with netCDF4.Dataset(file) as dataset:
        return dataset.__dict__


def _png(file: Path) -> Mapping[Any, Any]:
    from PIL import Image

    with Image.open(file) as image:
        return image.info


def _pdf(file: Path) -> Mapping[str, Any]:
    from pypdf import PdfReader

    logging.getLogger("pypdf").setLevel(logging.ERROR)
    metadata: Any = PdfReader(file).metadata
    return json.loads(metadata["/Keywords"])


def _csv(file: Path) -> Mapping[str, Any]:
    with open(file, encoding="utf-8-sig", newline="") as stream:
        rows = csv.reader(stream)
        header = {name: column for column, name in enumerate(next(rows))}
        columns = stamp_columns(header)
        stamps = dict.fromkeys(map(itemgetter(*(header[columns[key]] for key in STAMP_KEYS)), filter(None, rows)))
    return {key: ", ".join(dict.fromkeys(stamp[i] for stamp in stamps)) for i, key in enumerate(STAMP_KEYS)}


def _parquet(file: Path) -> Mapping[str, Any]:
    from pyarrow import parquet

    found: dict[str, dict[str, None]] = {key: {} for key in STAMP_KEYS}
    with open(file, "rb") as stream:
        for batch in parquet.ParquetFile(stream, pre_buffer=False).iter_batches(columns=list(STAMP_KEYS)):
            for key in STAMP_KEYS:
                found[key] |= dict.fromkeys(map(str, batch[key].unique().to_pylist()))
    return {key: ", ".join(values) for key, values in found.items() if values}


def _embedded(pattern: str) -> Callable[[Path], Mapping[str, Any]]:
    return lambda file: json.loads(html.unescape(re.findall(pattern, file.read_text(encoding="utf-8"))[0]))


_READERS: dict[str, Callable[[Path], Mapping[str, Any]]] = {
    ".nc": _netcdf,
    ".png": _png,
    ".pdf": _pdf,
    ".csv": _csv,
    ".parquet": _parquet,
    ".tex": _embedded(r"% bns: (.*)"),
    ".html": _embedded(r'<meta name="bns" content="([^"]*)"'),
    ".ipynb": lambda file: json.loads(file.read_bytes())["metadata"]["bns"],
    ".json": lambda file: json.loads(file.read_bytes()),
}
