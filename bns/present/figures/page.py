"""A page of several figures, and its file."""

import io
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure, FigureBase

from bns.errors import InputError
from bns.present.figures.canvas import headed, is_narrow, styled, width
from bns.study.record.files import atomic

# With the metadata that leave out the date, so that the same fit gives the same bytes.
_FORMATS: dict[str, dict[str, Any]] = {".png": {}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
_MOST_POINTS = 20_000


class Part(NamedTuple):
    draw: Callable[[FigureBase], None]
    height: float  # inches


class Page(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it by this, whether or not pyplot is loaded."""
        with styled():
            self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def page(heading: str, *columns: Sequence[Part]) -> Figure:
    height = max(sum(part.height for part in column) for column in columns)
    figure = headed(Page((width() * len(columns), height), layout="constrained"), heading)
    if len(columns) == len(columns[0]) == 1:
        columns[0][0].draw(figure)
        return figure
    for column, side in zip(columns, figure.subfigures(1, len(columns), squeeze=False).flat, strict=True):
        places = side.subfigures(len(column), 1, squeeze=False, height_ratios=[part.height for part in column])
        for part, place in zip(column, places.flat, strict=True):
            part.draw(place)
    return figure


def check_format(file: Path) -> None:
    if file.suffix.lower() not in _FORMATS:
        raise InputError(f"cannot tell the format of {file}. End its name with one of {', '.join(_FORMATS)}.")


def save_page(figure: Figure, file: Path) -> None:
    suffix = file.suffix.lower()
    with styled(), atomic(file) as partial:
        figure.savefig(partial, format=suffix.removeprefix("."), metadata=_FORMATS[suffix])


def time_axis(panel: Axes, time: np.ndarray) -> None:
    if np.issubdtype(time.dtype, np.datetime64):
        few: dict[str, Any] = {"minticks": 3, "maxticks": 7} if is_narrow() else {}
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator := AutoDateLocator(**few)))
        panel.xaxis.set_major_locator(locator)
    else:
        panel.set_xlabel("step")


def extremes(values: np.ndarray) -> np.ndarray | slice:
    """In a long series, the least and greatest of each stretch, which look the same as all of it."""
    if len(values) <= _MOST_POINTS:
        return slice(None)
    edges = np.linspace(0, len(values), _MOST_POINTS // 2).astype(int)
    known = np.where(np.isnan(values), np.nanmedian(values), values)
    return np.unique([a + pick(known[a:b]) for a, b in pairwise(edges) for pick in (np.argmin, np.argmax)])
