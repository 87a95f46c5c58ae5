"""What all figures share: the style, the frame, the legend, and saving with a stamp."""

import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.legend_handler import HandlerTuple
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from bns.present.figures.lettering import POINTS, font, height_of, width_of, wrap
from bns.present.figures.marks import ink
from bns.present.labels import number
from bns.study.design.style import Style, parse_settings
from bns.study.record.files import atomic
from bns.study.record.provenance import Stamp

OURS = Style()
TALLEST = 8.3  # inches: a page, less a caption
Entry = tuple[Any, str]  # of a legend: a handle and its label

_PAGE, _COLUMN = (Path(__file__).with_name(f"{name}.mplstyle") for name in ("style", "column"))
_NARROW = 5  # inches. Below it, figures are laid out for one column.
_SIZES = (
    "axes.titlesize",
    "figure.titlesize",
    "figure.labelsize",
    "legend.fontsize",
    "xtick.labelsize",
    "ytick.labelsize",
)
_OF_THE_SESSION = ("backend", "backend_fallback", "interactive")
# Names stay text. Ticks then cannot be mathtext, and the PDF's core fonts have no Greek. We place the panels ourselves.
_IN_OUR_FIGURES = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "pdf.use14corefonts": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}
_in_force: ContextVar[Style] = ContextVar("style", default=OURS)


def rc_settings(style: Style = OURS) -> dict[str, Any]:
    """All of Matplotlib's settings in a style, for drawing figures of your own that match those of bns.

    A figure is `style.width` inches wide, also once saved. Unlike in the figures of bns, `$...$` is mathematics.

    >>> import matplotlib
    >>> with matplotlib.rc_context(rc_settings(Style("font.size: 9", width=3.3))):
    ...     matplotlib.rcParams["figure.figsize"][0], matplotlib.rcParams["font.size"]
    (3.3, 9.0)
    """
    theirs = parse_settings(style.settings)
    with matplotlib.style.context([_PAGE, _COLUMN] if style.width < _NARROW else _PAGE, after_reset=True):
        found: dict[str, Any] = {key: rcParams[key] for key in rcParams if key not in _OF_THE_SESSION}
    # Our sizes are in points, and would not follow the user's font.size by themselves.
    scale = theirs.get("font.size", found["font.size"]) / found["font.size"]
    found |= {key: scale * found[key] for key in _SIZES}
    found["figure.constrained_layout.use"] = not theirs.get("figure.autolayout")
    found |= {key: value for key, value in theirs.items() if key not in _OF_THE_SESSION}
    across, down = found["figure.figsize"]
    return found | {
        "figure.figsize": [style.width, style.width * down / across],
        "savefig.bbox": None,
        # Few fonts have all of our Greek letters and subscripts.
        "font.family": list(dict.fromkeys([*found["font.family"], "DejaVu Sans"])),
    }


@contextmanager
def styled(style: Style = OURS) -> Iterator[None]:
    settings: Any = rc_settings(style) | _IN_OUR_FIGURES
    token = _in_force.set(style)
    try:
        with matplotlib.rc_context(settings):
            yield
    finally:
        _in_force.reset(token)


def width() -> float:
    """Of a figure in the style in force, in inches."""
    return _in_force.get().width


def is_narrow() -> bool:
    return width() < _NARROW


def frame(heading: str, rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    """`height` allows for one line of heading and one of legend. The figure grows for more."""
    figure = headed(Figure((width(), height), layout="constrained"), heading)
    return figure, grid(figure, rows, columns, **options)


def frame_of(heading: str, count: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    """With `count` panels, whose last row may be short."""
    figure, panels = frame(heading, math.ceil(count / columns), columns, height, **options)
    for unused in panels[count:]:
        unused.remove()
    return figure, panels[:count]


def grid(figure: FigureBase, rows: int = 1, columns: int = 1, **options: Any) -> list[Axes]:
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for panel in panels:  # A style's cycle of dashes or markers is for series, and not for whatever is drawn next.
        panel.set_prop_cycle(color=[ink()])
    return panels


def headed(figure: Figure, heading: str) -> Figure:
    if _in_force.get().titles:
        face = font("figure.titlesize")
        face.set_weight(rcParams["figure.titleweight"])
        heading = wrap(heading, face, 0.97 * POINTS * figure.get_figwidth())
        figure.suptitle(heading, x=0.01, ha="left", color=ink(0.7))
        _grow(figure, height_of(heading, face) - height_of("", face))
    return figure


def unless_headed(conditions: Sequence[str]) -> list[str]:
    """What a heading says that a reader cannot do without, as a remark for a figure that has none."""
    return [] if _in_force.get().titles or not conditions else ["; ".join(conditions)]


def entries_of(*panels: Axes) -> list[Entry]:
    handles: dict[str, Any] = {}
    for panel in panels:
        found, labels = panel.get_legend_handles_labels()
        handles |= dict(zip(labels, found, strict=True))
    return [(handle, label) for label, handle in handles.items()]


def legend_below(
    figure: FigureBase, entries: Sequence[Entry], remarks: Sequence[str] = (), columns: int = 4, handle: float = 0
) -> None:
    """In as many columns as fit, under any remarks. `handle` is the least length of the handles, in font sizes."""
    if not entries and not remarks:
        return
    face, handle = font("legend.fontsize"), max(handle, rcParams["legend.handlelength"])
    em, spacing = face.get_size_in_points(), rcParams["legend.columnspacing"]
    room = 0.97 * POINTS * width() - 2 * em * rcParams["legend.borderpad"]
    lead = em * (handle + rcParams["legend.handletextpad"])
    labels = [wrap(label, face, room - lead) for _, label in entries]

    def fits(count: int) -> bool:
        parts = np.array_split([lead + width_of(label, face) for label in labels], count)
        return bool(sum(map(max, parts)) + (count - 1) * em * spacing <= room)

    columns = next((count for count in range(min(columns, len(labels)), 1, -1) if fits(count)), 1)
    if labels:  # the fewest that need no more rows
        columns = math.ceil(len(labels) / math.ceil(len(labels) / columns))
    legend = figure.legend(
        [each for each, _ in entries],
        ["label"] * len(labels),  # Matplotlib would drop a name that starts with an underscore.
        loc="outside lower center",
        ncols=columns,
        handlelength=handle,
        handler_map={tuple: HandlerTuple(ndivide=None, pad=0.4)},
        title=wrap("\n".join(remarks), face, room),
        title_fontsize=em,
    )
    legend.get_title().set_multialignment("left")
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    if isinstance(figure, Figure):
        _grow(figure, legend.get_window_extent().height * POINTS / figure.dpi - 2 * em)


def blank(panel: Axes, reason: str) -> None:
    """Say why a panel is empty."""
    panel.text(0.5, 0.5, reason, transform=panel.transAxes, ha="center", va="center", color=ink(0.55))
    panel.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)


def note(panel: Axes, text: str) -> None:
    panel.set_title(text, loc="right", fontsize=rcParams["legend.fontsize"], color=ink(0.7))


def label_once(panels: Sequence[Axes], columns: int) -> None:
    """Of the same label on each vertical axis, keep the first in each row."""
    for start in range(0, len(panels), columns):
        seen = set()
        for panel in panels[start : start + columns]:
            if (label := panel.get_ylabel()) in seen:
                panel.set_ylabel("")
            seen.add(label)


def plain_log_ticks(axis: Any) -> None:
    """Ticks such as 0.5, 1 and 2 on a logarithmic axis, however little it spans."""
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low)
    steps = (1,) if decades > 2.2 else (1, 2, 5) if decades > 0.9 else (1, 1.5, 2, 3, 5, 7)
    # Left to itself, the locator gives a short axis no such ticks at all.
    logarithmic = LogLocator(subs=steps, numticks=9)
    axis.set_major_locator(logarithmic if decades > 0.45 else MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axis.set_minor_formatter(NullFormatter())


def save(figure: Figure, stem: Path, stamp: Stamp) -> None:
    """As PNG and PDF. They carry no date, so the same results give the same bytes."""
    common = {"Title": stem.name, "Keywords": json.dumps(stamp)}
    if engine := figure.get_layout_engine():  # A user's own figure. Ours come laid out.
        engine.execute(figure)
        figure.set_layout_engine(None)  # Saving would lay it out twice more.
    for suffix, metadata in (("png", common | stamp), ("pdf", common | {"CreationDate": None})):
        with atomic(Path(f"{stem}.{suffix}")) as partial:
            figure.savefig(partial, format=suffix, metadata=metadata)


def _grow(figure: Figure, points: float) -> None:
    """Make room for text. Past a page's height the panels give way instead, but not beyond a third of their room."""
    height, extra = figure.get_figheight(), max(points, 0) / POINTS
    figure.set_figheight(min(height + extra, max(TALLEST, height, 2 / 3 * height + extra)))
