"""The parts that all figures share: a grid of panels, titles, a legend below, and the ticks of special axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from bns.formatting import number
from bns.plotting.palette import ink
from bns.plotting.style import figure_width, shows_titles
from bns.plotting.text_fitting import MESSAGE, NOTE, POINTS_PER_INCH, TITLE, font_of, text_height, text_width, wrap

MAX_HEIGHT = 8.3  # inches: a page, less a caption
_WIDTH_FOR_THREE = 6  # inches


def grid_columns(count: int) -> int:
    """Return the number of columns for a panel of each parameter. Nine panels make a square, if there is room."""
    return 3 if count == 9 and figure_width() >= _WIDTH_FOR_THREE else 2


def new_figure(title: str, count: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    """Make a figure of `count` panels. It grows from `height` if its title or legend takes more than a line."""
    figure = Figure((figure_width(), height), layout="constrained")
    add_title(figure, title)
    return figure, add_panels(figure, count, columns, **options)


def add_panels(figure: FigureBase, count: int = 1, columns: int = 1, **options: Any) -> list[Axes]:
    panels = list(figure.subplots(math.ceil(count / columns), columns, squeeze=False, **options).flat)
    for unused in panels[count:]:
        unused.remove()
    for panel in panels:  # A style's cycle of dashes or markers is meant for series, and not for every line.
        panel.set_prop_cycle(color=[ink()])
    return panels[:count]


def add_title(figure: Figure, title: str) -> None:
    if shows_titles.get():
        font = font_of("figure.titlesize")
        font.set_weight(rcParams["figure.titleweight"])
        title = wrap(title, font, 0.97 * POINTS_PER_INCH * figure.get_figwidth())
        figure.suptitle(title, x=0.01, ha="left", color=ink(0.7))
        _grow(figure, text_height(title, font) - text_height("", font))


def add_legend(figure: FigureBase, handles: Sequence[Any], remarks: Sequence[str] = (), handle_ems: float = 0) -> None:
    """Put a legend of the labelled artists below the figure and under any `remarks`, in as many columns as fit."""
    by_label = {handle.get_label(): handle for handle in handles}
    if not by_label and not remarks:
        return
    font, handle_ems = font_of("legend.fontsize"), max(handle_ems, rcParams["legend.handlelength"])
    em, spacing = font.get_size_in_points(), rcParams["legend.columnspacing"]
    room = 0.97 * POINTS_PER_INCH * figure_width() - 2 * em * rcParams["legend.borderpad"]
    indent = em * (handle_ems + rcParams["legend.handletextpad"])
    labels = [wrap(label, font, room - indent) for label in by_label]

    def fits(count: int) -> bool:
        parts = np.array_split([indent + text_width(label, font) for label in labels], count)
        return bool(sum(map(max, parts)) + (count - 1) * em * spacing <= room)

    columns = next((count for count in range(min(5, len(labels)), 1, -1) if fits(count)), 1)
    if labels:  # Take the fewest columns that need no more rows.
        columns = math.ceil(len(labels) / math.ceil(len(labels) / columns))
    legend = figure.legend(
        list(by_label.values()),
        ["label"] * len(labels),  # Matplotlib would drop a name that starts with an underscore.
        loc="outside lower center",
        ncols=columns,
        handlelength=handle_ems,
        title=wrap("\n".join(remarks), font, room),
        title_fontsize=em,
    )
    legend.get_title().set_multialignment("left")
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    if isinstance(figure, Figure):
        _grow(figure, legend.get_window_extent().height * POINTS_PER_INCH / figure.dpi - 2 * em)


def labelled_artists(*panels: Axes) -> list[Any]:
    return [handle for panel in panels for handle in panel.get_legend_handles_labels()[0]]


def set_title(panel: Axes, text: str) -> None:
    panel.set_title(text, loc="left", gid=TITLE)


def set_note(panel: Axes, text: str) -> None:
    panel.set_title(text, loc="right", fontsize=rcParams["legend.fontsize"], color=ink(0.7), gid=NOTE)


def leave_empty(panel: Axes, reason: str) -> None:
    panel.text(0.5, 0.5, reason, transform=panel.transAxes, ha="center", va="center", color=ink(0.55), gid=MESSAGE)
    panel.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)


def plain_log_ticks(axis: Any) -> None:
    """Give a logarithmic axis ticks such as 0.5, 1 and 2, however little it spans."""
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low)
    steps = (1,) if decades > 2.2 else (1, 2, 5) if decades > 0.9 else (1, 1.5, 2, 3, 5, 7)
    # Without `numticks`, the locator gives a short axis no such ticks at all.
    logarithmic = LogLocator(subs=steps, numticks=9)
    axis.set_major_locator(logarithmic if decades > 0.45 else MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value).replace("e−0", "e−")))
    axis.set_minor_formatter(NullFormatter())


def _grow(figure: Figure, points: float) -> None:
    """Make the figure taller by `points`. Beyond a page's height, its panels first shrink by up to a third."""
    height, extra = figure.get_figheight(), max(points, 0) / POINTS_PER_INCH
    figure.set_figheight(min(height + extra, max(MAX_HEIGHT, height, 2 / 3 * height + extra)))
