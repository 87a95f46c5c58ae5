"""The highest spikes get their dates, which stay legible in a journal's column."""

import numpy as np
import pandas as pd
import pytest
from legibility import faults

from bns.plotting.panels import new_figure
from bns.plotting.spikes import draw_dated_spikes
from bns.plotting.standard_plots import label_time_axis
from bns.plotting.style import styled
from bns.plotting.text_fitting import lay_out

STEPS = 1000


def drawn(time, values):
    with styled(width=3.3):
        figure, (panel,) = new_figure("spikes", 1, 1, 1.5)
        draw_dated_spikes(panel, time, values)
        label_time_axis(panel, time)
        return [text.get_text() for text in panel.texts], faults(lay_out(figure))


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (pd.date_range("2001-01-01", periods=STEPS), ["2003-09-27", "2001-01-01"]),
        (pd.date_range("2001-01-01", periods=STEPS, freq="5min"), ["2001-01-04 11:15", "2001-01-01 00:00"]),
        (pd.RangeIndex(1, STEPS + 1), ["1000", "1"]),
    ],
)
def test_peaks_at_both_ends_are_dated_but_not_their_lower_neighbours_or_a_small_one(time, expected):
    values = np.zeros(STEPS)
    values[[-1, -5, 0, 3, 500]] = 1, 0.9, 0.8, 0.7, 0.1
    assert drawn(time.to_numpy(), values) == (expected, [])


@pytest.mark.parametrize("values", [np.zeros(5), -np.ones(5), np.ones(1)])
def test_without_a_peak_nothing_is_dated(values):
    assert drawn(np.arange(len(values)), values)[0] == []
