"""Colours, line widths and markers. All derive from the current style, so that a user's settings take effect."""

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


class SeriesStyle(NamedTuple):
    """The style of one series. Its marker and dashes distinguish it from the others when printed in grey."""

    colour: Any
    marker: Any
    width: float
    line: Any  # the style of a line through its markers
    dashes: Any  # the style of its asymptotic curve, which is never solid


def series_styles(count: int) -> list[SeriesStyle]:
    """Take styles from Matplotlib's property cycle, and add our markers and dashes where it has too few."""
    cycle = list(rcParams["axes.prop_cycle"])
    entries = [cycle[i % len(cycle)] for i in range(count)]
    markers = [entry.get("marker", "") for entry in entries]
    if len(set(markers)) < count or not all(MarkerStyle(each).is_filled() for each in markers):
        markers = [_MARKERS[i % len(_MARKERS)] for i in range(count)]
    styles = []
    for i, (entry, marker) in enumerate(zip(entries, markers, strict=True)):
        line = entry.get("linestyle", (0, _DASHES[(i - 1) % len(_DASHES)]) if i else "-")
        width = 0.75 * entry.get("linewidth", line_width())
        styles.append(SeriesStyle(entry.get("color", ink()), marker, width, line, (0, _DASHES[i % len(_DASHES)])))
    return styles


def line_width(factor: float = 1) -> float:
    return float(factor * rcParams["lines.linewidth"])


def marker_size(factor: float = 1) -> float:
    return float(factor * rcParams["lines.markersize"])


def background() -> str:
    colour = to_rgba(rcParams["axes.facecolor"])
    return to_hex(colour) if colour[3] else "white"


def tint(colour: Any, strength: float = 0.38) -> str:
    """Mix a colour with the background. The result is opaque, since some journals refuse transparency."""
    red, green, blue = strength * np.array(to_rgb(colour)) + (1 - strength) * np.array(to_rgb(background()))
    return to_hex((red, green, blue))


def ink(strength: float = 1) -> str:
    """Return the colour of text, or a lighter tint of it."""
    return tint(rcParams["text.color"], strength)


def reference_line() -> dict[str, Any]:
    """Return the properties of a line that marks a target, such as zero or the nominal level."""
    return {"color": ink(0.55), "linewidth": line_width(0.55), "linestyle": "-", "marker": ""}


def contrast_colour() -> str:
    """Return a colour that stands out against `tint(EMPIRICAL)`, also when printed in grey."""
    contrast = abs(np.dot(_LUMA, np.subtract(to_rgb(ANALYTIC), to_rgb(tint(EMPIRICAL)))))
    return ANALYTIC if contrast >= _LEAST_CONTRAST else ink()
