"""Make text fit: measure it, wrap it, and leave out ticks whose labels would touch. Lengths are in points."""

from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedLocator

POINTS = 72  # in an inch
LEADING = 1.25  # a line's height over the font's size
NAMED = "named"  # the gid of an axis whose ticks are names, none of which may be left out
_TICK_GAP = 0.55  # of the font's size


def font(setting: Any) -> FontProperties:
    """At the size that this key of the style gives."""
    return FontProperties(size=rcParams[setting])


def width_of(text: str, face: FontProperties) -> float:
    return max(_line_width(line, face.copy()) for line in text.split("\n"))


def height_of(text: str, face: FontProperties) -> float:
    return LEADING * face.get_size_in_points() * (text.count("\n") + 1)


def wrap(text: str, face: FontProperties, room: float) -> str:
    """At spaces, but not around an equals sign, and within a word only if it is too long by itself."""
    if width_of(text, face) <= room:
        return text
    lines: list[str] = []
    for paragraph in text.split("\n"):
        line = ""
        for word in _words(paragraph, face, room):
            if line and width_of(f"{line} {word}", face) > room:
                lines.append(line)
                line = ""
            line = f"{line} {word}" if line else word
            while len(line) > 1 and width_of(line, face) > room:
                end = next((i for i in range(len(line) - 1, 1, -1) if width_of(line[:i], face) <= room), 1)
                lines.append(line[:end])
                line = line[end:]
        lines.append(line)
    return "\n".join(lines)


def lay_out(figure: Figure) -> Figure:
    """Place the panels, and fit their text to the room that they got. That moves them, so it may take a few rounds."""
    engine = figure.get_layout_engine()
    assert engine is not None
    panels = [_PanelText(panel) for panel in figure.axes]
    for round_ in range(4):
        changes = [panel.fit() for panel in panels]
        if round_ and not any(changes):
            break
        engine.execute(figure)
    for panel in figure.axes:
        for axis, length in zip((panel.xaxis, panel.yaxis), _size(panel), strict=True):
            _thin(axis, length)
    figure.set_layout_engine(None)  # Saving would lay it out twice more.
    return figure


class _PanelText:
    """It keeps the texts as they were given, so that each round wraps them afresh."""

    def __init__(self, panel: Axes) -> None:
        self.panel = panel
        titles = [each for each in panel.get_children() if isinstance(each, Text) and each not in panel.texts]
        # Matplotlib has no getter for the artists of the left and the right title.
        self.title, self.note = (next(t for t in titles if t.get_position()[0] == x) for x in (0, 1))
        self.inside = [text for text in panel.texts if text.get_transform() is panel.transAxes]
        texts = [self.title, self.note, panel.xaxis.label, panel.yaxis.label, *self.inside]
        self.given = {text: text.get_text() for text in texts}

    def fit(self) -> bool:
        """Whether any text has more lines or fewer."""
        panel, before = self.panel, self._lines()
        width, height = _size(panel)
        for text in (self.title, self.note, *self.inside):
            self._wrap(text, width)
        self._wrap(panel.xaxis.label, width)
        self._clear_offset(width)
        self._wrap(panel.yaxis.label, 1.1 * height)
        title, note = self.title.get_text(), self.note.get_text()
        taken = sum(width_of(each.get_text(), each.get_fontproperties()) for each in (self.title, self.note))
        if title and note and taken + self.note.get_fontproperties().get_size_in_points() > width:
            self.title.set_text(title + "\n " * (note.count("\n") + 1))  # The note goes below the title.
        return before != self._lines()

    def _lines(self) -> list[float]:
        return [*(text.get_text().count("\n") for text in self.given), self.panel.xaxis.labelpad]

    def _clear_offset(self, width: float) -> None:
        """A common factor, such as 1e−4, stands at the right end of the label's line. The label may go below."""
        axis = self.panel.xaxis
        factor, face = axis.get_offset_text().get_text(), axis.get_offset_text().get_fontproperties()
        beside = (width - width_of(axis.label.get_text(), axis.label.get_fontproperties())) / 2
        collides = factor and width_of(f"  {factor}", face) > beside
        axis.labelpad = rcParams["axes.labelpad"] + (height_of(factor, face) if collides else 0)

    def _wrap(self, text: Text, room: float) -> None:
        face, given = text.get_fontproperties(), self.given[text]
        if text in (self.panel.xaxis.label, self.panel.yaxis.label):  # It may overhang, and so keep its words whole.
            room = max(room, *(width_of(word, face) for word in given.split(" ")))
        text.set_text(wrap(given, face, room))


def _size(panel: Axes) -> np.ndarray:
    return np.array(panel.bbox.size) * POINTS / panel.figure.dpi


def _thin(axis: Axis, length: float) -> None:
    """Leave out ticks until their labels fit. The formatter stays, and with it any common factor of the labels."""
    label = axis.get_major_ticks(1)[0].label1
    if axis.get_gid() == NAMED:
        return
    ticks, scale, face = np.asarray(axis.get_majorticklocs()), axis.get_transform(), label.get_fontproperties()
    extent = width_of if axis is axis.axes.xaxis else height_of
    sizes = np.array([extent(text, face) for text in axis.get_major_formatter().format_ticks(list(ticks))])
    if extent is width_of:
        sizes = sizes + _TICK_GAP * face.get_size_in_points()
    low, high = scale.transform(np.array(axis.get_view_interval()))
    places = (scale.transform(ticks) - low) / (high - low) * length
    shown = [i for i in np.argsort(places) if -1e-6 <= places[i] <= length + 1e-6]

    def fit(chosen: list[int]) -> bool:
        return bool(np.all(np.diff(places[chosen]) >= (sizes[chosen][1:] + sizes[chosen][:-1]) / 2))

    if fit(shown):
        return
    gaps = np.diff(places[shown])
    if gaps.max() < 1.15 * gaps.min():  # Even ticks stay even, and keep their zero if that costs no tick.
        choices = [shown[start::step] for step in range(2, len(shown) + 1) for start in range(step)]
        kept = max(filter(fit, choices), key=lambda chosen: (len(chosen), 0 in ticks[chosen]))
    else:
        kept = []
        for i in (shown[0], shown[-1], *shown[1:-1]):
            if fit(more := sorted([*kept, i], key=lambda each: places[each])):
                kept = more
    axis.set_major_locator(FixedLocator(list(ticks[kept])))


def _words(paragraph: str, face: FontProperties, room: float) -> list[str]:
    words: list[str] = []
    for word in paragraph.split(" "):
        if words and "=" in (word, words[-1][-1:]) and width_of(f"{words[-1]} {word}", face) <= room:
            words[-1] += f" {word}"
        else:
            words.append(word)
    return words


def _line_width(line: str, face: FontProperties) -> float:
    # A generic family, such as serif, means another font in another style.
    meant = tuple(tuple(rcParams.get(f"font.{family}", ())) for family in face.get_family())  # type: ignore[call-overload]
    return _measured(line, face, meant) if line else 0.0


@lru_cache(maxsize=4096)
def _measured(line: str, face: FontProperties, _meant: object) -> float:
    return float(text_to_path.get_text_width_height_descent(line, face, ismath=False)[0])
