"""How the messages of the data checks name a series that was read from a file, and word their remedies."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from bns.data.options import NEWEST_FIRST, ReadOptions
from bns.observation.wording import Wording
from bns.words import spell

_NEAR = math.log(4)  # Two variances agree if their logarithms differ by less.
_MARKET_VARIANCES = (1e-4, 9)  # the range of the yearly variances of markets


class FileWording(Wording):
    has_percent_option = True

    def __init__(self, options: ReadOptions, origins: Sequence[str]) -> None:
        self._options, self.returns, self.second = options, origins[0], origins[-1]
        self.has_period = bool(options.start or options.end)
        self.second_is_root = options.volatility is not None
        self.before_number = "on day" if options.intraday else "in row"
        others = [spell("detrend")] * bool(options.detrend) + ["its file"] * (len(options.files) - 1)
        self.without_second = " and ".join([f"leave out {spell('proxy')}", *others])
        self.to_reverse = f"give {spell('date', NEWEST_FIRST)}"
        self.as_variance = f"name it with {spell('volatility')}"

    def period(self, first: str, last: str) -> str:
        return " ".join(spell(name, day) for name, day in (("start", first), ("end", last)) if day)

    def remedy_for_returns(self) -> str:
        if self._options.price:
            return f"Is {spell('price')} the right column?"
        others = f"If they are prices, name them with {spell('price')}. If they are ratios, such as 1.01, subtract 1."
        if self._options.in_percent("returns"):
            return others
        return f"If they are in percent, {self._percent_change(True, True)}. {others}"

    def remedy_for_units(self, variances: np.ndarray, realised: float, dt: float) -> str:
        """Name the fewest changes of options that make the given variances agree with the returns' variance."""
        if candidates := list(self._changes(variances, realised, dt)):
            return f"Most likely you should {' and '.join(min(candidates)[2])}."
        proxy = spell("proxy")
        return f"Check {spell('dt')}. If the column is only proportional to the variance, name it with {proxy}."

    def _changes(self, variances: np.ndarray, realised: float, dt: float) -> Iterator[tuple[bool, float, list[str]]]:
        """Yield each set of changes that works, after its rank: whether no market has that variance, then its cost."""
        options, is_root = self._options, self.second_is_root
        has_prices, percent = options.price is not None, options.in_percent("variance")
        given = variances * (dt if options.per_step else 1) * (1e4 if percent else 1)
        given = np.sqrt(given) if is_root else given
        returns_percent = not has_prices and options.in_percent("returns")
        for root, in_percent, per_step, returns in itertools.product((False, True), repeat=4):
            variance = np.mean(given**2 if root else given) / (1e4 if in_percent else 1) / (dt if per_step else 1)
            target = realised * (1e4 if returns_percent else 1) / (1e4 if returns else 1)
            changes = []
            if root != is_root:
                changes.append(f"use {spell('volatility' if root else 'variance')} for that column")
            if (in_percent, returns) != (percent, returns_percent):
                changes.append(self._percent_change(in_percent, in_percent if has_prices else returns))
            if per_step != options.per_step:
                changes.append(f"give {spell('per_step', True)}" if per_step else f"leave out {spell('per_step')}")
            miss = abs(math.log(variance / target))
            if changes and miss < _NEAR and not (has_prices and returns):
                yield not _MARKET_VARIANCES[0] < target < _MARKET_VARIANCES[1], len(changes) + miss, changes

    def _percent_change(self, variance: bool, returns: bool) -> str:
        """Say how to change the options so that just the series that are True here count as in percent."""
        given = spell("percent") if self._options.percent else self._options.percent_only and spell("percent_only")
        if not (variance or returns):
            return f"leave out {given}"
        only = spell("percent_only", "variance" if variance else "returns")
        wanted = spell("percent", True) if variance and returns else only
        return f"give {wanted} in place of {given}" if given else f"give {wanted}"
