"""The market data of the benchmarks."""

import numpy as np

DT = 1 / 250


def sp500_returns() -> np.ndarray:
    """The 5,030 daily log returns of 1999 to 2018 that come with `arch`."""
    from arch.data import sp500

    return np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
