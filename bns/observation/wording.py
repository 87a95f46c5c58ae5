"""The words in which the checks of the data name the series and suggest remedies."""

import json

import numpy as np


class Wording:
    """The wording of messages about the data for a caller in Python. `FileWording` has that for files."""

    returns, second = "x", "v"
    second_is_root = False  # whether the user gave the root of the variance
    has_period = False  # whether the user has chosen a period
    has_percent_option = False  # whether an option declares percent, so that returns are otherwise fractions
    before_number = "at"
    to_reverse = "put x and v in the order of time"
    without_second = "leave out v and proxy"
    as_variance = "leave out proxy, and give its square as a fraction"

    def place(self, key: str) -> str:
        """Name a row in a message, as in `on 2020-03-16`. The `key` is its date or its number."""
        return f"on {key}" if "-" in key[1:] else f"{self.before_number} {key}"

    def period(self, first: str, last: str) -> str:
        """Say how to select a period. Either of its ends may be empty."""
        return f"the slice `.loc[{first and json.dumps(first)}:{last and json.dumps(last)}]` of each series"

    def remedy_for_returns(self) -> str:
        return "If they are in percent, divide them by 100. If they are prices, take the differences of their logs."

    def remedy_for_units(self, variances: np.ndarray, realised: float, dt: float) -> str:
        """Name the change of unit that brings v nearest to `realised`, the returns' variance per unit of time."""
        mean, square = variances.mean(), np.mean(variances**2)
        means = {
            "x is in percent, so give `x / 100`": mean * 1e4,
            "v is in percent squared, so give `v / 100**2`": mean / 1e4,
            "v is a volatility, so give `v**2`": square,
            "v is a volatility in percent, so give `(v / 100)**2`": square / 1e4,
            "x is in percent and v a volatility, so give `x / 100` and `v**2`": square * 1e4,
            f"v is per step, so give `v * {1 / dt:.6g}`": mean / dt,
            f"v is per step and in percent squared, so give `v * {1 / dt:.6g} / 100**2`": mean / dt / 1e4,
            f"v is a volatility per step, so give `v**2 * {1 / dt:.6g}`": square / dt,
        }
        misses = {text: abs(np.log(changed / realised)) for text, changed in means.items()}
        best = min(misses, key=misses.__getitem__)
        guess = f"Most likely {best}." if misses[best] < np.log(3) else "Check dt, and that neither is in percent."
        return f"{guess} For a series of unknown scale, give proxy=True."
