"""Draw a value for each step as a spike, and write the date above the highest ones."""

from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes

from bns.plotting.palette import EMPIRICAL, ink, line_width, marker_size
from bns.plotting.standard_plots import thinned
from bns.plotting.style import figure_width
from bns.plotting.text_fitting import POINTS_PER_INCH, font_of, text_width

_MOST_DATES = 5
_LEAST_SHARE = 0.2  # A spike below this share of the highest gets no date.
_HEADROOM = 0.35  # the space for a date above the highest spike, as a share of the range of the values


def draw_dated_spikes(panel: Axes, time: np.ndarray, values: np.ndarray) -> None:
    shown = thinned(values)
    panel.vlines(time[shown], 0, values[shown], color=EMPIRICAL, linewidth=line_width(0.55))
    panel.axhline(0, color=ink(), linewidth=line_width(0.45))
    low, high = min(values.min(), 0), max(values.max(), 0)
    if high == 0 or time.max() == time.min():
        return
    panel.set_ylim(1.05 * low, high + _HEADROOM * (high - low))
    places, unit = (time - time.min()) / (time.max() - time.min()), _time_unit(time)
    widest = max(text_width(_date(each, unit), font_of("legend.fontsize")) for each in time[[0, -1]])
    width = widest / (0.75 * POINTS_PER_INCH * figure_width())  # as a share of the time axis
    above: dict[str, Any] = {"textcoords": "offset points", "va": "bottom", "fontsize": rcParams["legend.fontsize"]}
    for step, left in _free_peaks(places, values, width):
        peak = time[step], values[step]
        panel.plot(*peak, "o", color=EMPIRICAL, markersize=marker_size(0.6))
        side = "center" if left == places[step] - width / 2 else "left" if left == places[step] else "right"
        panel.annotate(_date(time[step], unit), peak, (0, 2), ha=side, **above)


def _free_peaks(places: np.ndarray, values: np.ndarray, width: float) -> list[tuple[int, float]]:
    """Return the highest steps whose date would touch no higher spike and no other date, and where each date begins."""
    found: list[tuple[int, float]] = []
    for step in np.argsort(-values, kind="stable")[: 20 * _MOST_DATES]:
        if len(found) == _MOST_DATES or values[step] < _LEAST_SHARE * values.max():
            break
        place = places[step]
        left = place if place < width / 2 else place - width if place > 1 - width / 2 else place - width / 2
        is_highest = values[(left <= places) & (places <= left + width)].max() == values[step]
        if is_highest and all(abs(left - other) > 1.1 * width for _, other in found):
            found.append((step, left))
    return found


def _time_unit(time: np.ndarray) -> Any:
    """Return the coarsest of days, minutes and seconds that shows these times in full, or None for numbers."""
    if not np.issubdtype(time.dtype, np.datetime64):
        return None
    return next((unit for unit in "Dm" if (time.astype(f"datetime64[{unit}]") == time).all()), "s")


def _date(time: Any, unit: Any) -> str:
    return f"{time:.10g}" if unit is None else str(np.datetime_as_string(time, unit)).replace("T", " ")
