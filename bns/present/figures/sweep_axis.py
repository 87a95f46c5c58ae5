"""Draw Monte Carlo results against a swept setting, whose values are numbers or the names of cases."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from bns.models.parameters import PHI
from bns.montecarlo.point import CASE
from bns.montecarlo.scenario import Scenario
from bns.numerics.normal import Z95
from bns.plotting.palette import SeriesStyle, background, ink, line_width, marker_size, series_styles
from bns.plotting.style import figure_width
from bns.plotting.text_fitting import CATEGORICAL, POINTS_PER_INCH, font_of, text_width, wrap
from bns.present.labels import setting, settings, symbol

MOST_SERIES = 8
_AXIS_LABELS = {
    CASE: "case",
    "observations": "observations, n",
    "dt": "step, Δ",
    "intraday": "intraday steps per observation",
    "realised": "returns per realised variance",
    "counts": "counts per unit of variance",
    "noise": "relative SD of the noise",
    "maturity": "maturity",
}
_VERTICAL_AXIS_EMS = 7  # the width that a panel loses to its vertical axis
_LONGEST_SLANTED_EMS = 10


class Series(NamedTuple):
    label: str
    selection: dict[str, Any]  # its estimator, and its values of the other swept settings
    style: SeriesStyle


def series_of(scenario: Scenario, estimators: Sequence[str], others: Mapping[str, Sequence[Any]]) -> list[Series]:
    """Return a series for each estimator and each combination of the values of the `others` swept settings."""
    combinations = list(itertools.product(estimators, *others.values()))
    series = []
    for (estimator, *values), style in zip(combinations, series_styles(len(combinations)), strict=True):
        selection = dict(zip(others, values, strict=True))
        parts = [value if name == CASE else settings({name: value}) for name, value in selection.items()]
        label = ", ".join([estimator, *parts] if len(scenario.estimators) > 1 or not parts else parts)
        series.append(Series(label, selection | {"estimator": estimator}, style))
    return series


def wilson_interval(rate: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Return the ends of Wilson's 95% interval for a proportion, which has a width even at 0 and 1."""
    with np.errstate(all="ignore"):
        pull = Z95**2 / count
        margin = np.sqrt(pull * rate * (1 - rate) + pull**2 / 4)
        return np.clip((rate + pull / 2 + np.array([[-1], [1]]) * margin) / (1 + pull), 0, 1)


def numbered(names: Sequence[str]) -> tuple[list[str], str]:
    """Return numbers to stand for names that are too long for an axis, and a key to those numbers."""
    numbers = [f"({number})" for number in range(1, len(names) + 1)]
    items = [f"{number} {name}" for number, name in zip(numbers, names, strict=True)]
    return numbers, ("\n" if max(map(len, names)) > 24 else "; ").join(items)


def open_marker(colour: Any) -> dict[str, Any]:
    edge = {"markeredgecolor": colour, "markeredgewidth": line_width(0.75)}
    return {"linestyle": "", "markerfacecolor": background(), "markersize": marker_size(1.15), **edge}


class SweepAxis:
    """The horizontal axis that a figure's panels share. Numbers are in rising order, and cases in the config's."""

    def __init__(self, scenario: Scenario, name: str, columns: int, series: Sequence[Series], is_flat: bool) -> None:
        """Set up the axis. Series are shifted apart only if `is_flat`, since on a slope that would mislead."""
        self.series = series
        self.name, self.is_categorical = name, name == CASE
        self.values = scenario.sweep[name] if self.is_categorical else sorted(scenario.sweep[name])
        self.x = np.arange(len(self.values)) if self.is_categorical else np.array(self.values)
        self._is_phi = name == PHI and scenario.has_model  # A user's simulator may mean anything by a name.
        self._title = _AXIS_LABELS.get(name, f"true {symbol(name)}" if scenario.has_model else symbol(name))
        self.remarks: list[str] = []
        self._em = font_of("xtick.labelsize").get_size_in_points()
        self._length = max(POINTS_PER_INCH * figure_width() / columns - _VERTICAL_AXIS_EMS * self._em, 3 * self._em)
        self._is_logarithmic = not self.is_categorical and _suits_log_scale(
            1 - self.x[::-1] if self._is_phi else self.x
        )
        self._scale = (_stretch, _unstretch) if self._is_phi else (np.log, np.exp)
        self._scaled = self._scale[0](self.x) if self._is_logarithmic else self.x
        self._slant: dict[str, Any] = {}
        self._handles: dict[str, Line2D] = {}
        self._has_asymptotic = False
        self.handle_ems = 0 if self.is_categorical else 3.6  # The legend's lines must be long enough to show dashes.
        if self.is_categorical:
            self._labels = self._case_labels()
            gap = min(0.85 * self._length / len(self.x) / len(series), marker_size(2.6))
        else:
            self._labels = [setting(name, value) for value in self.x]
            nearest = self._length * np.diff(self._scaled).min() / np.ptp(self._scaled)
            gap = min(0.35 * nearest / len(series), marker_size(0.7)) if is_flat else 0
        self._offsets = gap * (np.arange(len(series)) - (len(series) - 1) / 2)  # in points

    def select(self, cube: xr.Dataset, series: Series) -> xr.Dataset:
        return cube.sel(series.selection).sel({self.name: self.values})

    def draw(self, panel: Axes, series: Series, y: np.ndarray, ends: np.ndarray, asymptotic: np.ndarray | None) -> Any:
        """Draw a series with its intervals and any asymptotic values. Return the transform that shifts its markers."""
        style, line, curves = series.style, series.style.line, []
        if asymptotic is not None:  # Dashes now mean asymptotic values. Points without them get a solid line.
            line = "-" if (np.isnan(asymptotic) & np.isfinite(y)).any() else ""
            if np.isfinite(asymptotic).sum() > (0 if self.is_categorical else 1):  # A line needs two points.
                curves = panel.plot(self.x, asymptotic, **self._asymptotic_line(style), gid="asymptotic")
        marks: dict[str, Any] = {"color": style.colour, "marker": style.marker, "linewidth": style.width}
        marks["linestyle"] = "" if self.is_categorical else line
        bar_width = rcParams.get("errorbar.elinewidth") or line_width(0.6)
        shifted = panel.errorbar(self.x, y, np.abs(ends - y), elinewidth=bar_width, zorder=2.2, **marks).get_children()
        shifted[0].set_gid("monte-carlo")
        offset = self._offsets[self.series.index(series)] / POINTS_PER_INCH
        transform = panel.transData + ScaledTranslation(offset, 0, panel.figure.dpi_scale_trans)
        for artist in shifted + curves if self.is_categorical else shifted:
            artist.set(transform=transform, in_layout=False)
        if curves and not self.is_categorical:
            marks["linestyle"] = style.dashes
        if curves or series.label not in self._handles:
            self._handles[series.label] = Line2D([], [], label=series.label, **marks)
        self._has_asymptotic |= bool(curves)
        return transform

    def legend(self, asymptotic: str) -> tuple[list[Line2D], list[str]]:
        """Return the legend's handles and remarks for what was drawn. `asymptotic` names the asymptotic values."""
        key = f"{'short bars' if self.is_categorical else 'broken lines'}: {asymptotic}"
        handles = [self._handles[each.label] for each in self.series if each.label in self._handles]
        return handles, [*self.remarks, key] if self._has_asymptotic else self.remarks

    def finish(self, panel: Axes, *, labelled: bool = True) -> None:
        """Set a panel's horizontal scale, limits and ticks, once its series are drawn."""
        if self.is_categorical:
            panel.set_xlim(-0.5, len(self.x) - 0.5)
            panel.xaxis.set_gid("" if self.remarks else CATEGORICAL)  # Numbered cases need not all get a tick.
            for x in self.x[1:] if len(self.series) > 1 else ():  # These lines show which markers belong together.
                panel.axvline(x - 0.5, color=ink(0.15), linewidth=line_width(0.5), linestyle="-", marker="", zorder=0)
        else:
            margin = np.ptp(self._scaled) * (0.05 + 1.2 * self._offsets[-1] / self._length)
            limits = np.array([self._scaled[0] - margin, self._scaled[-1] + margin])
            panel.set_xlim(*(self._scale[1](limits) if self._is_logarithmic else limits))
            if self._is_logarithmic and self._is_phi:
                panel.set_xscale("function", functions=self._scale)
            elif self._is_logarithmic:
                panel.set_xscale("log")
        panel.set_xticks(self.x, self._labels, **self._slant)
        panel.set_xticks([], minor=True)
        panel.tick_params(axis="x", bottom=True, labelbottom=labelled)
        if labelled:
            scale = ", spaced by log(1 − φ)" if self._is_logarithmic and self._is_phi else ""
            panel.set_xlabel(self._title + scale)

    def _case_labels(self) -> list[str]:
        """Return the cases' tick labels: wrapped if three lines suffice, else slanted if short, and else numbered."""
        font, slot = font_of("xtick.labelsize"), self._length / len(self.values)
        room = slot - 0.6 * self._em
        if all(text_width(word, font) <= room for name in self.values for word in name.split(" ")):
            wrapped = [wrap(name, font, room) for name in self.values]
            if all(name.count("\n") < 3 for name in wrapped):
                return wrapped
        if slot > 1.7 * self._em and text_width("\n".join(self.values), font) <= _LONGEST_SLANTED_EMS * self._em:
            self._slant = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
            return list(self.values)
        numbers, key = numbered(self.values)
        self.remarks.append(key)
        return numbers

    def _asymptotic_line(self, style: SeriesStyle) -> dict[str, Any]:
        if self.is_categorical:
            return {"color": style.colour, "ls": "", "marker": "_", "ms": marker_size(2), "mew": style.width}
        # With transparent gaps, the dashes of lines that coincide would add up to a solid line.
        return {"color": style.colour, "ls": style.dashes, "marker": "", "gapcolor": background(), "lw": style.width}


def _stretch(phi: Any) -> Any:
    """Spread out the values of φ near 1, where those of markets lie."""
    return -np.log(np.maximum(1 - phi, np.finfo(float).tiny))


def _unstretch(place: Any) -> Any:
    return -np.expm1(-place)


def _suits_log_scale(x: np.ndarray) -> bool:
    """Tell whether the values span a wide range, and lie more evenly on a logarithmic axis."""
    if x[0] <= 0 or x[-1] < 5 * x[0]:
        return False
    linear, logarithmic = (np.diff(each).min() / np.ptp(each) for each in (x, np.log(x)))
    return bool(logarithmic >= linear)
