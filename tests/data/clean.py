"""What the made-up market gives, by the library alone."""

import re

import numpy as np
import pytest
from example_models import DT
from market import TABLE

import bns

QUICK = "--intervals robust"  # A bootstrap would take far longer than the reading.
COLUMNS = f"{QUICK} --price Close --proxy Volume"
EXPECTED = bns.fit(np.diff(np.log(TABLE["Close"])), TABLE["Volume"].to_numpy(), DT, proxy=True).params
_ON_INTERVALS = re.compile("too short for any kind|may be below the nominal level")
PERIOD = ["1999-06-01", "2000-12-11"]


def assert_clean(result, period=PERIOD):
    assert isinstance(result, dict), result
    assert (result["observations"], result["period"], warned(result)) == (399, period, "")
    assert result["estimates"] == pytest.approx(EXPECTED, rel=1e-10)


def assert_same(result, twin):
    assert isinstance(result, dict), result
    assert (result["observations"], result["period"]) == (twin["observations"], twin["period"])
    assert result["estimates"] == pytest.approx(twin["estimates"], rel=1e-8)


def warned(result):
    """About the file. Such short samples always get warnings about their intervals."""
    assert isinstance(result, dict), result
    return " ".join(warning for warning in result["warnings"] if not _ON_INTERVALS.search(warning))
