"""What a referee would mark in a figure that has been laid out."""

from itertools import combinations

from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.text import Text


class _Recorder(RendererAgg):
    """It paints no text, which saves time, and takes none for mathematics."""

    def __init__(self, figure):
        super().__init__(*figure.bbox.size.astype(int), figure.dpi)

    def draw_text(self, gc, x, y, s, prop, angle, ismath=False, mtext=None):
        assert not ismath, s


def texts(figure):
    """Those that are drawn, each with its box. Ticks outside the view exist too, but are not drawn."""
    renderer, found = _Recorder(figure), {}
    for text in figure.findobj(Text):

        def draw(renderer, text=text):
            if text.get_visible() and text.get_text().strip():
                Text.draw(text, renderer)
                found[text] = text.get_window_extent(renderer)

        if type(text) is Text:
            text.draw = draw
        elif text.get_text():
            found[text] = None
    figure.draw(renderer)
    for text in figure.findobj(Text):
        vars(text).pop("draw", None)
    return {text: box or text.get_window_extent(renderer) for text, box in found.items()}


def faults(figure, least_size=7, tallest=8.3):
    boxes, canvas = texts(figure), figure.bbox.padded(0.5)
    assert len(boxes) > 5
    found = [f"{figure.get_figheight()} inches tall"] if figure.get_figheight() > tallest + 1e-9 else []
    for text, box in boxes.items():
        if text.get_fontsize() < least_size:
            found.append(f"{text.get_text()!r} at {text.get_fontsize()} pt")
        if not (canvas.contains(box.x0, box.y0) and canvas.contains(box.x1, box.y1)):
            found.append(f"{text.get_text()!r} is clipped")
    # The box of slanted text is mostly empty, and so is the last line of a title that makes way for a note.
    level = {
        text: box.padded(-0.5)
        for text, box in boxes.items()
        if text.get_rotation() % 90 == 0 and not text.get_text().endswith("\n ")
    }
    for (one, box), (other, other_box) in combinations(level.items(), 2):
        if box.overlaps(other_box):
            found.append(f"{one.get_text()!r} overlaps {other.get_text()!r}")
    return found + ["a squashed panel" for panel in figure.axes if min(panel.bbox.size) < 0.35 * figure.dpi]
