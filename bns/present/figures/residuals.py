"""Autocorrelations that vanish if the model holds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bns.maths.numerics.normal import Z95
from bns.present.figures.marks import EMPIRICAL, band, ink, weight


def correlogram(panel: Axes, found: Mapping[str, Any]) -> None:
    """`found` is one of the `residuals` in a fit's diagnostics, as plain data."""
    values, errors = (np.array(found[key], dtype=float) for key in ("autocorrelation", "std_errors"))
    lags = np.arange(1, len(values) + 1)
    panel.use_sticky_edges = False
    panel.bar(lags, 2 * Z95 * errors, 1, -Z95 * errors, color=band(), label="95% band")
    panel.bar(lags, values, 0.35, color=EMPIRICAL, label="data")
    panel.axhline(0, color=ink(), linewidth=weight(0.45))
    panel.set_ylabel("autocorrelation")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
