"""A small table of made-up market data."""

import numpy as np
import pandas as pd
from example_models import DT

import bns

_PATH = bns.simulate(bns.Model(bns.Gamma(3, 60), 60, 0.3, -0.5, -0.05), 399, DT, seed=1)
TABLE = pd.DataFrame(
    {
        "Date": pd.bdate_range("1999-06-01", periods=400),
        "Close": (1000 * np.exp(np.append(0, _PATH.x.cumsum()))).round(2),
        "Vol": (100 * np.sqrt(_PATH.v)).round(4),
        "Volume": (_PATH.v * 2e3).round().astype(int) * 10_000,
    }
)
