"""Series of Monte Carlo results along a swept dimension, whose values are numbers or the names of cases."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from bns.maths.numerics.normal import Z95
from bns.present.figures.canvas import Entry, width
from bns.present.figures.lettering import NAMED, POINTS, font, width_of, wrap
from bns.present.figures.marks import Look, dot, ink, looks, paper, weight
from bns.present.labels import setting, settings, symbol
from bns.study.design.scenario import CASE, Scenario

MOST_SERIES = 8
_AXES = {
    CASE: "case",
    "observations": "observations, n",
    "dt": "step, Δ",
    "intraday": "intra-day steps an observation",
    "realised": "returns in a realised variance",
    "counts": "counts per unit of variance",
    "noise": "relative deviation of the noise",
    "maturity": "maturity",
}
_BESIDE = 7  # font sizes: what a panel loses to its vertical axis
_LONGEST_SLANTED = 10  # font sizes


class Series(NamedTuple):
    label: str
    at: dict[str, Any]  # its estimator, and its values of the other dimensions
    look: Look


def series_of(scenario: Scenario, estimators: Sequence[str], others: Mapping[str, Sequence[Any]]) -> list[Series]:
    """One for each estimator and each combination of the other dimensions' values."""
    combinations = list(itertools.product(estimators, *others.values()))
    found = []
    for (estimator, *values), look in zip(combinations, looks(len(combinations)), strict=True):
        at = dict(zip(others, values, strict=True))
        parts = [value if name == CASE else settings({name: value}) for name, value in at.items()]
        label = ", ".join([estimator, *parts] if len(scenario.estimators) > 1 or not parts else parts)
        found.append(Series(label, at | {"estimator": estimator}, look))
    return found


def wilson(rate: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The two ends of a share's 95% interval, which has a width at 0 and 1 too."""
    with np.errstate(all="ignore"):
        pull = Z95**2 / count
        margin = np.sqrt(pull * rate * (1 - rate) + pull**2 / 4)
        return np.clip((rate + pull / 2 + np.array([[-1], [1]]) * margin) / (1 + pull), 0, 1)


def numbered(names: Sequence[str]) -> tuple[list[str], str]:
    """Numbers for names that have no room on an axis, and the key to them."""
    numbers = [f"({number})" for number in range(1, len(names) + 1)]
    items = [f"{number} {name}" for number, name in zip(numbers, names, strict=True)]
    return numbers, ("\n" if max(map(len, names)) > 24 else "; ").join(items)


class Along:
    """The horizontal axis of a figure's panels. Numbers are in rising order, and cases in the config's."""

    def __init__(self, scenario: Scenario, name: str, columns: int, most_ticks: int = 5) -> None:
        self.name, self.is_named = name, name == CASE
        self.values = scenario.sweep[name] if self.is_named else sorted(scenario.sweep[name])
        self.x = np.arange(len(self.values)) if self.is_named else np.array(self.values)
        self.remarks: list[str] = []
        self._em = font("xtick.labelsize").get_size_in_points()
        self._room = max(POINTS * width() / columns - _BESIDE * self._em, 3 * self._em)
        self._is_logarithmic = not self.is_named and _is_geometric(self.x)
        self._scaled = np.log(self.x) if self._is_logarithmic else self.x
        self._slanted, self._is_numbered = False, False
        if self.is_named:
            self._ticks, self._labels = self.x, self._names()
        else:
            self._ticks = self.x[:: -(1 + (len(self.x) - 1) // most_ticks)]
            self._labels = [setting(name, value) for value in self._ticks]

    def rows(self, cube: xr.Dataset, series: Series) -> xr.Dataset:
        return cube.sel(series.at).sel({self.name: self.values})

    def shifts(self, count: int, *, is_flat: bool) -> np.ndarray:
        """In points, so that series do not hide each other. On a slope, a shift would pass for a difference."""
        if self.is_named:
            step = min(0.85 * self._room / len(self.x) / count, dot(2.6))
        else:
            nearest = self._room * np.diff(self._scaled).min() / np.ptp(self._scaled)
            step = min(0.35 * nearest / count, dot(0.7)) if is_flat else 0
        return step * (np.arange(count) - (count - 1) / 2)

    def draw(
        self,
        panel: Axes,
        look: Look,
        shift: float,
        y: np.ndarray,
        ends: np.ndarray,
        analytic: np.ndarray,
        line: Any = "",
        hollow: np.ndarray | None = None,
    ) -> None:
        """Markers with intervals, their asymptotic values, and a `line` through them. Nothing joins names."""
        curves = []
        if np.isfinite(analytic).any():
            curves = panel.plot(self.x, analytic, **self._asymptotic(look), gid="asymptotic")
        bars: dict[str, Any] = {"elinewidth": rcParams.get("errorbar.elinewidth") or weight(0.6), "zorder": 2.2}
        marks = self._marks(look, line) | bars
        moved = panel.errorbar(self.x, y, np.abs(ends - y), **marks).get_children()
        moved[0].set_gid("monte-carlo")
        if hollow is not None and hollow.any():
            marks = self._marks(look) | _hollow(look.colour)
            moved += panel.plot(self.x[hollow], y[hollow], **marks, zorder=2.5, gid="hollow")
        aside = ScaledTranslation(shift / POINTS, 0, panel.figure.dpi_scale_trans)
        for artist in moved + curves if self.is_named else moved:
            artist.set_transform(panel.transData + aside)
            artist.set_in_layout(False)

    def entry(self, series: Series, line: Any = "", with_analytic: bool = False) -> Entry:
        """Along numbers, a series shows its own dashes, which tell its asymptotic line from the others."""
        marks = Line2D([], [], **self._marks(series.look, line))
        if not with_analytic or self.is_named:
            return marks, series.label
        if not line:
            return Line2D([], [], **self._marks(series.look, series.look.dashes)), series.label
        return (marks, Line2D([], [], **self._asymptotic(series.look))), series.label

    def asymptotic_key(self, shown: Sequence[Series], label: str) -> tuple[list[Entry], list[str]]:
        """An entry of the legend, or a remark where one dashed handle would pass for the first series."""
        if len(shown) > 1 and not self.is_named:
            return [], [f"broken lines: {label}"]
        look = shown[0].look if len(shown) == 1 else shown[0].look._replace(colour=ink())
        return [(Line2D([], [], **self._asymptotic(look)), label)], []

    def hollow_entry(self, label: str) -> Entry:
        return Line2D([], [], linestyle="", marker="o", **_hollow(ink())), label

    def finish(self, panel: Axes, shifts: np.ndarray, *, labelled: bool = True) -> None:
        if self.is_named:
            panel.set_xlim(-0.5, len(self.x) - 0.5)
            if not self._is_numbered:
                panel.xaxis.set_gid(NAMED)
            if len(shifts) > 1:  # to show which markers belong together
                for x in self.x[1:]:
                    panel.axvline(x - 0.5, color=ink(0.15), linewidth=weight(0.5), linestyle="-", marker="", zorder=0)
        else:
            if self._is_logarithmic:
                panel.set_xscale("log")
            margin = np.ptp(self._scaled) * (0.05 + 1.2 * shifts[-1] / self._room)
            limits = np.array([self._scaled[0] - margin, self._scaled[-1] + margin])
            panel.set_xlim(*(np.exp(limits) if self._is_logarithmic else limits))
        slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if self._slanted else {}
        panel.set_xticks(self._ticks, self._labels, **slant)
        panel.set_xticks([], minor=True)
        panel.tick_params(axis="x", bottom=True, labelbottom=labelled)
        if labelled:
            panel.set_xlabel(_AXES.get(self.name, f"true {symbol(self.name)}"))

    def _names(self) -> list[str]:
        """Level if they fit on three lines, or else slanted if they are short, or else as numbers with a key."""
        face, slot = font("xtick.labelsize"), self._room / len(self.values)
        room = slot - 0.6 * self._em
        if all(width_of(word, face) <= room for name in self.values for word in name.split(" ")):
            wrapped = [wrap(name, face, room) for name in self.values]
            if all(name.count("\n") < 3 for name in wrapped):
                return wrapped
        if slot > 1.7 * self._em and all(width_of(name, face) <= _LONGEST_SLANTED * self._em for name in self.values):
            self._slanted = True
            return list(self.values)
        numbers, key = numbered(self.values)
        self._is_numbered, self.remarks = True, [key]
        return numbers

    def _marks(self, look: Look, line: Any = "") -> dict[str, Any]:
        line = "" if self.is_named else line
        return {"color": look.colour, "marker": look.marker, "linewidth": look.width, "linestyle": line}

    def _asymptotic(self, look: Look) -> dict[str, Any]:
        if self.is_named:
            bar = {"marker": "_", "markersize": dot(2), "markeredgewidth": look.width}
            return {"color": look.colour, "linestyle": "", **bar}
        # With clear gaps, the dashes of lines that coincide would add up to a solid one.
        dashes = {"linestyle": look.dashes, "gapcolor": paper(), "linewidth": look.width}
        return {"color": look.colour, "marker": "", **dashes}


def _hollow(colour: Any) -> dict[str, Any]:
    edge = {"markeredgecolor": colour, "markeredgewidth": weight(0.75)}
    return {"markerfacecolor": paper(), "markersize": dot(1.15), **edge}


def _is_geometric(x: np.ndarray) -> bool:
    """Whether the values span much, and lie more evenly on a logarithmic axis."""
    if x[0] <= 0 or x[-1] < 5 * x[0]:
        return False
    linear, logarithmic = (np.diff(each).min() / np.ptp(each) for each in (x, np.log(x)))
    return bool(logarithmic >= linear)
