"""How messages name a file's series, and spell their remedies as options of the command."""

import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np

from bns.maths.observed.spelling import Spelling, is_number

_NEAR = math.log(4)
_VARIANCES = (1e-4, 9)  # between which those of markets lie, a year


class Given(Protocol):
    """The options of a request on which a remedy depends."""

    @property
    def files(self) -> tuple[Path, ...]: ...
    @property
    def columns(self) -> dict[str, str]: ...
    @property
    def percent(self) -> bool: ...
    @property
    def percent_only(self) -> str | None: ...
    @property
    def per_step(self) -> bool: ...
    @property
    def detrend(self) -> float | None: ...
    @property
    def intraday(self) -> float | None: ...
    @property
    def start(self) -> str | None: ...
    @property
    def end(self) -> str | None: ...
    def in_percent(self, series: str) -> bool: ...


class CommandSpelling(Spelling):
    has_percent_option = True
    to_reverse = "give --date reversed"

    def __init__(self, request: Given, origins: Sequence[str]) -> None:
        self._request, self.returns, self.second = request, origins[0], origins[-1]
        self.has_period = bool(request.start or request.end)
        self.second_is_root = "volatility" in request.columns

    def option(self, name: str, value: str) -> str:
        return f"--{name} {value}"

    def rows(self, name: str, keys: Sequence[str]) -> str:
        return " ".join(self.option(name, key) for key in keys)

    def place(self, key: str) -> str:
        return f"{'on day' if self._request.intraday else 'in row'} {key}" if is_number(key) else f"on {key}"

    def period(self, first: str, last: str) -> str:
        return " ".join(self.option(name, day) for name, day in (("start", first), ("end", last)) if day)

    @property
    def without_second(self) -> str:
        others = ["--detrend"] * (self._request.detrend is not None) + ["its file"] * (len(self._request.files) - 1)
        return " and ".join(["leave out --proxy", *others])

    @property
    def as_variance(self) -> str:
        return "name it with --volatility"

    def remedy_for_returns(self) -> str:
        request = self._request
        if "price" in request.columns:
            return "Is --price the right column?"
        percent = "" if request.in_percent("returns") else f"If they are in percent, {self._percent(True, True)}. "
        return f"{percent}If they are prices, name them with --price. If they are ratios, such as 1.01, subtract 1."

    def remedy_for_units(self, variances: np.ndarray, realised: float, dt: float) -> str:
        """Name the fewest changes of options that bring the two variances together."""
        if candidates := list(self._changes(variances, realised, dt)):
            return f"Most likely you should {' and '.join(min(candidates)[2])}."
        return "Check --dt. If the column is only proportional to the variance, name it with --proxy."

    def _changes(self, variances: np.ndarray, realised: float, dt: float) -> Iterator[tuple[bool, float, list[str]]]:
        """Yield each set of changes that would do, after whether its result is unlike a market's and its cost."""
        request = self._request
        has_prices = "price" in request.columns
        is_root, percent = "volatility" in request.columns, request.in_percent("variance")
        given = variances * (dt if request.per_step else 1) * (1e4 if percent else 1)
        given = np.sqrt(given) if is_root else given
        returns_percent = not has_prices and request.in_percent("returns")
        for root, in_percent, per_step, returns in itertools.product((False, True), repeat=4):
            variance = np.mean(given**2 if root else given) / (1e4 if in_percent else 1) / (dt if per_step else 1)
            target = realised * (1e4 if returns_percent else 1) / (1e4 if returns else 1)
            changes = []
            if root != is_root:
                changes.append(f"use --{'volatility' if root else 'variance'} for that column")
            if (in_percent, returns) != (percent, returns_percent):
                changes.append(self._percent(in_percent, in_percent if has_prices else returns))
            if per_step != request.per_step:
                changes.append(f"{'give' if per_step else 'leave out'} --per-step")
            miss = abs(math.log(variance / target))
            if changes and miss < _NEAR and not (has_prices and returns):
                yield not _VARIANCES[0] < target < _VARIANCES[1], len(changes) + miss, changes

    def _percent(self, variance: bool, returns: bool) -> str:
        """Say how to get from the given options to those for these two series being in percent or not."""
        given = "--percent" if self._request.percent else "--percent-only" if self._request.percent_only else ""
        if not (variance or returns):
            return f"leave out {given}"
        wanted = "--percent" if variance and returns else f"--percent-only {'variance' if variance else 'returns'}"
        return f"give {wanted} in place of {given}" if given else f"give {wanted}"
