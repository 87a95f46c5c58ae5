"""Make a figure's text fit: measure it, wrap it, and drop ticks whose labels would touch. Lengths are in points."""

import re
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedLocator

POINTS_PER_INCH = 72
CATEGORICAL = "categorical"  # the gid of an axis whose ticks are names, none of which may be dropped
TITLE = "title"  # the gid of a panel's title, which is on its left
NOTE = "note"  # the gid of a note to the right of the title
MESSAGE = "message"  # the gid of a text that stands in an empty panel


def font_of(size_setting: Any) -> FontProperties:
    """Return the current font at the size that a setting such as "legend.fontsize" gives."""
    return FontProperties(size=rcParams[size_setting])


def text_width(text: str, font: FontProperties) -> float:
    return max(_line_width(line, font.copy(), findfont(font)) for line in text.split("\n"))


def text_height(text: str, font: FontProperties) -> float:
    return 1.25 * font.get_size_in_points() * (text.count("\n") + 1)


def wrap(text: str, font: FontProperties, room: float) -> str:
    """Break a text at spaces, but not around an equals sign, and within a word only if that is too long by itself."""
    if text_width(text, font) <= room:
        return text
    lines: list[str] = []
    for paragraph in text.split("\n"):
        line = ""
        for word in re.split(r"(?<!=) (?!=)", paragraph):
            if line and text_width(f"{line} {word}", font) > room:
                lines.append(line)
                line = ""
            line = f"{line} {word}" if line else word
            while len(line) > 1 and text_width(line, font) > room:
                end = next((i for i in range(len(line) - 1, 1, -1) if text_width(line[:i], font) <= room), 1)
                lines.append(line[:end])
                line = line[end:]
        lines.append(line)
    return "\n".join(lines)


def lay_out(figure: Figure) -> Figure:
    """Lay out the panels and wrap their text to fit. Wrapping changes the layout, so this takes a few rounds."""
    engine = figure.get_layout_engine()
    assert engine is not None
    unwrapped = {text: text.get_text() for panel in figure.axes for text in _wrappable(panel).values()}
    previous = None
    for _ in range(4):
        if (heights := [_wrap_panel(panel, unwrapped) for panel in figure.axes]) == previous:
            break
        previous = heights
        engine.execute(figure)
    for panel in figure.axes:
        for axis, length in zip((panel.xaxis, panel.yaxis), _panel_size(panel), strict=True):
            if axis.get_gid() != CATEGORICAL:
                _drop_crowded_ticks(axis, length)
    figure.set_layout_engine(None)  # Saving would lay the figure out twice more.
    return figure


def _wrappable(panel: Axes) -> dict[Any, Any]:
    tagged = {each.get_gid(): each for each in panel.get_children() if each.get_gid() in (TITLE, NOTE, MESSAGE)}
    return tagged | {"x": panel.xaxis.label, "y": panel.yaxis.label}


def _wrap_panel(panel: Axes, unwrapped: dict[Text, str]) -> list[float]:
    """Wrap a panel's texts to its size. Return their line counts and the label's padding, which affect the layout."""
    (width, height), texts = _panel_size(panel), _wrappable(panel)
    widths = {}
    for role, text in texts.items():
        font, room = text.get_fontproperties(), 1.1 * height if role == "y" else width
        if role in ("x", "y"):  # An axis label may overhang, and so keep its words whole.
            room = max(room, *(text_width(word, font) for word in unwrapped[text].split(" ")))
        text.set_text(wrap(unwrapped[text], font, room))
        widths[role] = text_width(text.get_text(), font)
    if TITLE in texts and NOTE in texts and widths[TITLE] + widths[NOTE] + rcParams["font.size"] > width:
        blank_lines = "\n " * (texts[NOTE].get_text().count("\n") + 1)
        texts[TITLE].set_text(texts[TITLE].get_text() + blank_lines)  # The note then stands below the title.
    # A common factor of the ticks, such as 1e−4, shares the line of the axis label, which may have to move down.
    factor, font = panel.xaxis.get_offset_text().get_text(), font_of("xtick.labelsize")
    collides = factor and text_width(f"  {factor}", font) > (width - widths["x"]) / 2
    panel.xaxis.labelpad = rcParams["axes.labelpad"] + (text_height(factor, font) if collides else 0)
    return [*(text.get_text().count("\n") for text in texts.values()), panel.xaxis.labelpad]


def _panel_size(panel: Axes) -> np.ndarray:
    return np.array(panel.bbox.size) * POINTS_PER_INCH / panel.figure.dpi


def _drop_crowded_ticks(axis: Axis, length: float) -> None:
    """Drop ticks until their labels fit. The formatter stays, and with it any common factor of the labels."""
    ticks, scale = np.sort(axis.get_majorticklocs()), axis.get_transform()
    labels = axis.get_major_formatter().format_ticks(list(ticks))
    if axis is axis.axes.xaxis:
        sizes = np.array([text_width(f"{label}  ", font_of("xtick.labelsize")) for label in labels])
    else:
        sizes = np.array([text_height(label, font_of("ytick.labelsize")) for label in labels])
    low, high = scale.transform(np.array(axis.get_view_interval()))
    places = (scale.transform(ticks) - low) / (high - low) * length
    ticks, places, sizes = (each[(places > -1e-6) & (places < length + 1e-6)] for each in (ticks, places, sizes))
    if np.all(abs(np.diff(places)) >= (sizes[1:] + sizes[:-1]) / 2):
        return
    kept: list[int] = []
    for i in np.argsort(abs(ticks)):  # Working outwards from zero keeps evenly spaced ticks evenly spaced.
        if np.all(abs(places[kept] - places[i]) >= sizes.max()):
            kept.append(i)
    axis.set_major_locator(FixedLocator(sorted(ticks[kept])))


@lru_cache(maxsize=4096)
def _line_width(line: str, font: FontProperties, _font_file: str) -> float:
    """Return a line's width. The font's file is in the cache's key, since "serif" depends on the style."""
    return float(text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]) if line else 0.0
