"""What all figures share: the style, the frame, and saving with a stamp."""

import json
import math
import textwrap
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from bns.present.labels import number
from bns.study.design.style import Style
from bns.study.record.files import atomic
from bns.study.record.provenance import Stamp

STYLE = Path(__file__).with_name("style.mplstyle")
EMPIRICAL, ANALYTIC, FILL, GUIDE = "C0", "C1", "#9ecae1", "0.45"
WIDTH = 6.5  # inches: the text width of a journal page
OURS = Style()


def rc_settings(style: Style = OURS) -> dict[str, Any]:
    """All of Matplotlib's settings in this style, for `matplotlib.rcParams.update` or `matplotlib.rc_context`."""
    with matplotlib.style.context(STYLE, after_reset=True):
        settings = {str(key): value for key, value in dict.items(matplotlib.rcParams) if key != "backend"}
    return settings | {"figure.figsize": [style.width, 0.62 * style.width]}


def styled(style: Style = OURS) -> AbstractContextManager[None]:
    return matplotlib.style.context(STYLE, after_reset=True)


def frame(heading: str, rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    figure = headed(Figure((WIDTH, height), layout="constrained"), heading)
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def headed(figure: Figure, heading: str) -> Figure:
    figure.suptitle(textwrap.fill(heading, 100), x=0.01, ha="left", color="0.3")
    return figure


def legend_below(figure: FigureBase, panels: Sequence[Axes], columns: int = 4) -> None:
    entries: dict[str, Any] = {}
    for panel in panels:
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        fitting = max(1, 100 // (max(map(len, entries)) + 9))
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=min(columns, fitting))


def blank(panel: Axes, reason: str) -> None:
    """Say why a panel is empty."""
    panel.text(0.5, 0.5, reason, transform=panel.transAxes, ha="center", va="center", color=GUIDE)
    panel.tick_params(which="both", left=False, bottom=False, labelleft=False, labelbottom=False)


def note(panel: Axes, text: str) -> None:
    panel.set_title(text, loc="right", fontsize=7.5, color="0.3")


def plain_log_ticks(axis: Any) -> None:
    """Ticks such as 0.5, 1 and 2 on a logarithmic axis, however little it spans."""
    low, high = sorted(axis.get_view_interval())
    decades = math.log10(high / low)
    steps = (1,) if decades > 2.2 else (1, 2, 5) if decades > 0.9 else (1, 1.5, 2, 3, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps) if decades > 0.45 else MaxNLocator(5, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
    axis.set_minor_formatter(NullFormatter())


def save(figure: Figure, stem: Path, stamp: Stamp) -> None:
    """As PNG and PDF. They carry no date, so the same results give the same bytes."""
    common = {"Title": stem.name, "Keywords": json.dumps(stamp)}
    figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    figure.set_layout_engine(None)  # Saving would lay it out twice more.
    for suffix, metadata in (("png", common | stamp), ("pdf", common | {"CreationDate": None})):
        with atomic(Path(f"{stem}.{suffix}")) as partial:
            figure.savefig(partial, format=suffix, metadata=metadata)
