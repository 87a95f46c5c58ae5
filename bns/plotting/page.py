"""Combine several figures on one page, and save the page in the format that a file's name asks for."""

import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure, FigureBase

from bns.errors import InputError
from bns.plotting.panels import add_title
from bns.plotting.style import figure_width, styled

# Each format has metadata that leave out the date, so that the same fit gives the same bytes.
_FORMATS: dict[str, dict[str, Any]] = {".png": {}, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


class Part(NamedTuple):
    """A figure that can be drawn alone or as part of a page."""

    draw: Callable[[FigureBase], None]
    height: float  # inches


class Page(Figure):
    def _repr_png_(self) -> bytes:
        """Let a notebook show the page, whether or not pyplot is loaded."""
        with styled():
            self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def draw_page(title: str, *columns: Sequence[Part]) -> Figure:
    height = max(sum(part.height for part in column) for column in columns)
    figure = Page((figure_width() * len(columns), height), layout="constrained")
    add_title(figure, title)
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
    check_format(file)
    with styled():  # The page is rendered in memory first, so that an error in drawing leaves an older file whole.
        figure.savefig(content := io.BytesIO(), format=file.suffix[1:].lower(), metadata=_FORMATS[file.suffix.lower()])
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content.getvalue())
