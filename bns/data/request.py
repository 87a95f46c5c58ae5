"""What to fit, and to which files."""

import codecs
import datetime
from dataclasses import dataclass, field
from pathlib import Path

from bns.errors import InputError
from bns.maths.estimators import build
from bns.maths.estimators.base import Estimator
from bns.maths.numerics.checks import count, positive
from bns.maths.process.laws import law_named
from bns.maths.process.limits import MAX_STEPS


@dataclass(frozen=True)
class Request:
    """`options.OPTIONS` describes the fields."""

    files: tuple[Path, ...]
    price: str | None = None
    returns: str | None = None
    variance: str | None = None
    volatility: str | None = None
    proxy: str | None = None
    percent: bool = False
    percent_only: str | None = None
    per_step: bool = False
    dt: float = 1 / 250
    law: str = "gamma"
    method: str = "simple"
    fixed: dict[str, float] = field(default_factory=dict)
    start: str | None = None
    end: str | None = None
    intraday: float | None = None
    date: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    missing: str = ""
    encoding: str | None = None
    sheet: str | None = None

    @property
    def columns(self) -> dict[str, str]:
        """Names by role: that of the prices or returns, then that of the variance, if there is one."""
        roles = ("price", "returns", "variance", "volatility", "proxy")
        return {role: getattr(self, role) for role in roles if getattr(self, role) is not None}

    def in_percent(self, series: str) -> bool:
        return self.percent or self.percent_only == series

    def estimator(self) -> Estimator:
        return build(self.method, law_named(self.law), self.fixed, proxy=self.proxy is not None)

    def check(self) -> None:
        """All that needs no look into the files."""
        if not 1 <= len(self.files) <= 2:
            raise InputError(f"give one file, or two to join by date, not {len(self.files)}")
        for file in self.files:
            if not file.is_file():
                raise InputError(f"{file} {'is not a regular file' if file.exists() else 'does not exist'}")
        if (self.price is None) == (self.returns is None):
            raise InputError("name one column with either --price or --returns")
        if not all(name.strip() for name in self.columns.values()):
            raise InputError("the name of a column is empty")
        positive("dt", self.dt)
        self._check_variance()
        if self.percent and self.percent_only:
            raise InputError("--percent covers both series and --percent-only one. Keep one of them.")
        first, last = (day(text, flag) for text, flag in ((self.start, "--start"), (self.end, "--end")))
        if first and last and first > last:
            raise InputError(f"--start {first} is after --end {last}")
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise InputError(f"unknown encoding {self.encoding!r}. Give one such as utf-8 or cp1252.") from None

    def _check_variance(self) -> None:
        if self.estimator().needs_variance:
            if len(self.columns) != 2:
                raise InputError("name one column with --variance, --volatility or --proxy, or use --method bipower")
            if self.intraday is not None:
                raise InputError("--intraday is for --method bipower. Give the width of one step as --dt.")
        elif len(self.columns) > 1 or len(self.files) > 1:
            raise InputError(f"{self.method} works from one file's intra-day returns alone. Leave out the variance.")
        elif self.intraday is not None:
            count("--intraday", self.intraday, 2, MAX_STEPS)


def day(text: str | None, flag: str) -> datetime.date | None:
    try:
        return None if text is None else datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{flag} must be an ISO date such as 2005-01-31, not {text!r}") from None
