"""What to fit, and to which files."""

import codecs
import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bns.data import clock
from bns.data.options import as_flags
from bns.data.spelling import CommandSpelling
from bns.errors import InputError
from bns.maths.estimators.base import Estimator
from bns.maths.estimators.methods import IMPLIED, method_named
from bns.maths.inference.specification import EITHER_REALISED, Specification
from bns.maths.numerics.checks import count, positive
from bns.maths.observed.names import recognise
from bns.maths.process.limits import MAX_STEPS

LEVEL = 0.95  # of the intervals
RETURNS = ("returns", "simple_returns")
VARIANCES = ("variance", "volatility", "realised")  # whose unit is known, unlike a proxy's
NO_FORECAST = "--forecast starts from the filtered variance, so it needs --method filter"
_EXACT_METHODS = ("ml", "support")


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
    dt: float | None = None
    law: str | None = None
    method: str | None = None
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
    simple_returns: str | None = None
    where: str | None = None
    absolute: bool = False
    detrend: float | None = None
    resample: str | None = None
    session: str | None = None
    timezone: str | None = None
    intervals: str | None = None
    draws: int | None = None
    seed: int | None = None
    realised: str | None = None
    with_jumps: bool = False
    without_jumps: bool = False
    drop: Sequence[str] = ()
    accept: Sequence[str] = ()
    zeros: str | None = None
    forecast: int | None = None
    maturity: float | None = None
    measure: str | None = None  # of an implied variance
    table: str | None = None

    @property
    def columns(self) -> dict[str, str]:
        """Names by role: that of the prices or returns, then that of the variance, if there is one."""
        roles = ("price", *RETURNS, *VARIANCES, "proxy")
        return {role: getattr(self, role) for role in roles if getattr(self, role) is not None}

    def specification(self, origins: Sequence[str] = (), title: str | None = None) -> Specification:
        """Return what the options say of the fit itself.

        Once the files are read, `origins` say where each series is from, and `title` is that of the second column.
        """
        names = list(self.columns.values())
        source = " ".join([*(file.name for file in self.files if len(self.files) == 2), self.where or ""])
        return Specification(
            has_second=len(names) > 1,
            method=self.method,
            law=self.law,
            dt=self.dt,
            errors=self.intervals,
            fixed=self.fixed,
            proxy=self.proxy is not None,
            measure=self.measure or self._realised_measure,
            maturity=self.maturity,
            drop=[each.strip() for each in self.drop],
            accept=[each.strip() for each in self.accept],
            zeros=self.zeros,
            recognised=recognise(title or names[1], source) if len(names) > 1 else None,
            per_step=self.per_step and self.proxy is None,
            spelling=CommandSpelling(self, origins or [f"the column {name!r}" for name in names]),
        )

    @property
    def first_method(self) -> str:
        """The method as far as the options tell it. `Specification.is_open` says whether the data may change it."""
        return self.specification().first_choice[0]

    @property
    def hides_variance(self) -> bool:
        """Whether that method filters the variance from the returns and any noisy measure."""
        return method_named(self.first_method).hides_variance

    @property
    def may_filter(self) -> bool:
        return self.hides_variance or self.specification().is_open

    @property
    def is_intraday(self) -> bool:
        """Whether a step is a day of several rows."""
        return len(self.columns) == 1 and not self.hides_variance

    @property
    def _realised_measure(self) -> str | None:
        if self.realised is None or self.method not in (None, "filter"):
            return None
        return "realised-with-jumps" if self.with_jumps else "realised" if self.without_jumps else EITHER_REALISED

    @property
    def conditions(self) -> dict[str, str]:
        """The value that --where asks of each column. A comma starts a further condition if an = follows it."""
        if self.where is None:
            return {}
        pairs = [re.split("==?", each, maxsplit=1) for each in re.split(r",(?=[^,=]+=)", self.where)]
        if not all(len(pair) == 2 and re.search(r"[^\s<>!]\s*$", pair[0]) and pair[1].strip() for pair in pairs):
            raise InputError(f"--where takes COL=VALUE, as in Symbol=SPY, not {self.where!r}")
        conditions = {name.strip(): value.strip() for name, value in pairs}
        if len({name.casefold() for name in conditions}) < len(pairs):
            raise InputError("--where names a column twice. All conditions must hold, so give one value for each.")
        return conditions

    @property
    def hours(self) -> clock.Session | None:
        return None if self.session is None else clock.session(self.session)

    def in_percent(self, series: str) -> bool:
        return self.percent or self.percent_only == series

    def estimator(self) -> Estimator:
        """Return one of the first method, or refuse options that do not go together."""
        try:
            return self.specification().check()
        except InputError as error:
            raise InputError(as_flags(str(error))) from None

    def check(self) -> None:
        """All that needs no look into the files."""
        if not 1 <= len(self.files) <= 2:
            raise InputError(f"give one file, or two to join by date, not {len(self.files)}")
        for file in self.files:
            if not file.is_file():
                raise InputError(f"{file} {'is not a regular file' if file.exists() else 'does not exist'}")
        if len(self.columns.keys() & {"price", *RETURNS}) != 1:
            raise InputError("name one column with either --price, --returns or --simple-returns")
        if not all(name.strip() for name in self.columns.values()):
            raise InputError("the name of a column is empty")
        if self.dt is not None:
            positive("dt", self.dt)
        self._check_implied()
        self._check_variance()
        self._check_preparation()
        self._check_intervals()
        self._check_forecast()
        if self.percent and self.percent_only:
            raise InputError("--percent covers both series and --percent-only one. Keep one of them.")
        first, last = (day(text, flag) for text, flag in ((self.start, "--start"), (self.end, "--end")))
        if first and last and first > last:
            raise InputError(f"--start {first} is after --end {last}")
        try:
            "".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise InputError(f"unknown encoding {self.encoding!r}. Give one such as utf-8 or cp1252.") from None

    def _check_implied(self) -> None:
        has_terms = self.maturity is not None or self.measure is not None
        if has_terms and self.method not in (None, IMPLIED):
            raise InputError(f"--maturity and --measure are for --method implied, not {self.method}")
        if (has_terms or self.method == IMPLIED) and self.volatility is None and self.variance is None:
            raise InputError("--method implied needs an implied volatility: name it with --volatility or --variance")

    def _check_variance(self) -> None:
        method, roles = self.first_method, "--variance, --volatility, --realised or --proxy"
        if len(self.columns) > 2:
            raise InputError(f"name one column at most with {roles}")
        if self.with_jumps and self.without_jumps:
            raise InputError("--with-jumps and --without-jumps contradict each other. Keep one of them.")
        if (self.with_jumps or self.without_jumps) and self._realised_measure is None:
            flag = "--with-jumps" if self.with_jumps else "--without-jumps"
            raise InputError(f"{flag} is for --realised with --method filter. Leave it out.")
        if self.realised is not None and method in _EXACT_METHODS:
            raise InputError(
                f"{method} needs the exact variance at the end of each step, and realised variance is a noisy "
                "average over the step. Use --method filter."
            )
        if self.estimator().method.needs_variance:
            if len(self.columns) == 1:
                raise InputError(
                    f"{method} needs the variance, so name one column with --variance, --volatility or --proxy. "
                    "Without one, use --method filter, or --method bipower for intra-day rows."
                )
        elif self.hides_variance:
            if len(self.files) > len(self.columns):
                raise InputError(f"one column needs one file. Leave out the other, or name its column with {roles}.")
        elif len(self.columns) > 1 or len(self.files) > 1:
            raise InputError(f"{method} works from one file's intra-day returns alone. Leave out the variance.")
        if self.intraday is not None:
            if not self.is_intraday:
                raise InputError("--intraday is for --method bipower. Give the width of one step as --dt.")
            count("--intraday", self.intraday, 2, MAX_STEPS)

    def _check_preparation(self) -> None:
        if self.absolute and self.price is None:
            raise InputError("--absolute is for --price. Leave it out.")
        if self.detrend is not None:
            if self.proxy is None:
                raise InputError("--detrend takes the level out of a series, so name that column with --proxy")
            count("--detrend", self.detrend, 2, MAX_STEPS)
        if (self.resample is not None or self.session is not None) and not self.is_intraday:
            raise InputError("--resample and --session are for intra-day prices or returns, with --method bipower")
        if self.resample is not None and self.resample != "none":
            clock.bar_seconds(self.resample)
        if self.timezone is not None:
            clock.time_zone(self.timezone)
        _ = self.conditions, self.hours  # Each refuses a wrong form.

    def _check_intervals(self) -> None:
        if self.intervals != "bootstrap" and self.draws is None and self.seed is None:
            return
        from bns.maths.inference.bootstrap import check_draws, why_no_bootstrap  # It is slow to load.

        if self.intervals not in (None, "bootstrap"):
            raise InputError("--draws and --seed are for --intervals bootstrap")
        if reason := why_no_bootstrap(self.estimator()):
            options = "--intervals" if self.intervals else "--draws and --seed"
            other = ", or give --method simple" if self.specification().is_open else ""
            raise InputError(f"{reason}. Leave out {options}{other}.")
        if self.draws is not None:
            check_draws(self.draws, LEVEL)

    def _check_forecast(self) -> None:
        if self.forecast is None:
            return
        if not self.may_filter:
            raise InputError(NO_FORECAST)
        from bns.maths.inference.forecast import MAX_FORECAST_STEPS  # It is slow to load.

        count("--forecast", self.forecast, 1, MAX_FORECAST_STEPS)


def day(text: str | None, flag: str) -> datetime.date | None:
    try:
        return None if text is None else datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{flag} must be an ISO date such as 2005-01-31, not {text!r}") from None
