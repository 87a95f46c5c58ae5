"""Colours, line widths and the looks of series. All follow the style in force, so a user's settings take effect."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib import rcParams
from matplotlib.colors import to_hex, to_rgb, to_rgba
from matplotlib.markers import MarkerStyle

EMPIRICAL, ANALYTIC = "C0", "C1"
_MARKERS = "os^DvPX*<>ph"
_DASHES = (
    (4, 1.6),
    (1, 1.4),
    (5, 1.4, 1, 1.4),
    (9, 2),
    (2.2, 2.2),
    (4, 1.3, 1, 1.3, 1, 1.3),
    (1, 3.2),
    (8, 1.5, 3, 1.5),
)
_LUMA = (0.299, 0.587, 0.114)
_LEAST_CONTRAST = 0.2  # between two greys, from 0 for black to 1 for white


class Look(NamedTuple):
    """Of a series. Its marker and dashes tell it from the others in grey."""

    colour: Any
    marker: Any
    width: float
    line: Any  # through its markers
    dashes: Any  # of its asymptotic values: never solid


def looks(count: int) -> list[Look]:
    """From the style's cycle, with our markers and dashes where it has none, or too few markers to go round."""
    cycle = list(rcParams["axes.prop_cycle"])
    entries = [cycle[i % len(cycle)] for i in range(count)]
    markers = [entry.get("marker", "") for entry in entries]
    if len(set(markers)) < count or not all(MarkerStyle(each).is_filled() for each in markers):
        markers = [_MARKERS[i % len(_MARKERS)] for i in range(count)]
    found = []
    for i, (entry, marker) in enumerate(zip(entries, markers, strict=True)):
        line = entry.get("linestyle", (0, _DASHES[(i - 1) % len(_DASHES)]) if i else "-")
        width = 0.75 * entry.get("linewidth", weight())
        found.append(Look(entry.get("color", ink()), marker, width, line, (0, _DASHES[i % len(_DASHES)])))
    return found


def weight(share: float = 1) -> float:
    """A line's width."""
    return float(share * rcParams["lines.linewidth"])


def dot(share: float = 1) -> float:
    """A marker's size."""
    return float(share * rcParams["lines.markersize"])


def paper() -> str:
    colour = to_rgba(rcParams["axes.facecolor"])
    return to_hex(colour) if colour[3] else "white"


def tint(colour: Any, strength: float) -> str:
    """Opaque, since some journals refuse transparency."""
    red, green, blue = strength * np.array(to_rgb(colour)) + (1 - strength) * np.array(to_rgb(paper()))
    return to_hex((red, green, blue))


def ink(strength: float = 1) -> str:
    return tint(rcParams["text.color"], strength)


def guide() -> dict[str, Any]:
    """The properties of a line at a target."""
    return {"color": ink(0.55), "linewidth": weight(0.55), "linestyle": "-", "marker": ""}


def band() -> str:
    return ink(0.12)


def fill() -> str:
    return tint(EMPIRICAL, 0.38)


def against_fill() -> str:
    """The second colour, unless in grey it would look like the fill."""
    contrast = abs(np.dot(_LUMA, np.subtract(to_rgb(ANALYTIC), to_rgb(fill()))))
    return ANALYTIC if contrast >= _LEAST_CONTRAST else ink()
