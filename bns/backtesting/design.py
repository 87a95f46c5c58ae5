"""The design of a backtest: its series, its models and its windows, in a form that jobs get as JSON."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

from bns.files import digest
from bns.provenance.stamp import Stamp, make_stamp

FILTER = "filter"
GARCH_METHODS = tuple(f"{kind}-{errors}" for kind in ("garch", "gjr", "egarch") for errors in ("normal", "t", "skewt"))
HAR_METHODS = ("har", "log-har")
METHODS = (FILTER, *GARCH_METHODS, *HAR_METHODS)
REALISED_MEASURES = ("realised", "realised-with-jumps")
SHORTEST_WINDOW = 100  # `arch` starts its recursion from the first 75 returns, and none of them may be a forecast one.


class Window(NamedTuple):
    """A fit sees the steps from `start` up to `stop`, and forecasts those from there up to `end`. They count from 0."""

    start: int
    stop: int
    end: int


@dataclass(frozen=True)
class SeriesChoice:
    """A series as the config names it, with what reading it has shown."""

    name: str
    files: list[str]  # as the config gives them
    example: str  # the name of a series that comes with `arch`, if there are no files
    options: dict[str, Any]
    steps: int
    gaps: list[list[int]]  # the start and stop of each run of steps without any value
    measures: list[str]  # the kinds of measure that its second series may be, if it has one
    digest: str  # of its numbers and dates
    description: str = ""

    @property
    def observations(self) -> int:
        return self.steps - sum(stop - start for start, stop in self.gaps)

    @cached_property
    def observed_steps(self) -> list[int]:
        edges = [0, *(edge for gap in self.gaps for edge in gap), self.steps]
        return [step for start, stop in zip(edges[::2], edges[1::2], strict=True) for step in range(start, stop)]

    @property
    def has_realised(self) -> bool:
        return any(measure in REALISED_MEASURES for measure in self.measures)


@dataclass(frozen=True)
class ModelChoice:
    """A model as the config names it. `method` is one of `METHODS`, or the import path of a user's forecaster."""

    name: str
    method: str
    law: str | None = None  # The filter chooses the law in each window if this is None.
    measures: list[str] | None = None  # the kinds of measure that the filter compares, or None for the series' own
    fixed: dict[str, float] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)  # the SHA-256 of each of the user's modules that it imports

    @property
    def is_plugin(self) -> bool:
        return self.method not in METHODS

    @property
    def module(self) -> str:
        return self.method.rpartition(":" if ":" in self.method else ".")[0]

    def runs_on(self, series: SeriesChoice) -> bool:
        """Tell whether the series has a realised variance, if the model needs one."""
        return series.has_realised or not (self.method in HAR_METHODS or self.measures)

    def on(self, series: SeriesChoice) -> Self:
        """Return the model with the kinds of measure that it sees in this series."""
        return replace(self, measures=series.measures) if self.method == FILTER and self.measures is None else self


@dataclass(frozen=True)
class Backtest:
    name: str
    seed: int  # Only the bootstrap of the model confidence set is random.
    series: list[SeriesChoice]
    models: list[ModelChoice]
    window: int  # in observations, so the steps within a gap do not count
    expanding: bool
    refit: int | None  # the number of observations between two fits, or None if there is only one
    horizons: list[int]
    levels: list[float]
    files: list[str]  # those of all series, each once
    checksums: list[str]
    description: str = ""

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        series = [SeriesChoice(**each) for each in fields["series"]]
        return cls(**{**fields, "series": series, "models": [ModelChoice(**each) for each in fields["models"]]})

    @cached_property
    def config_hash(self) -> str:
        """A digest of the design, of the data, and of the code of the user's forecasters."""
        return digest(asdict(self))

    @property
    def stamp(self) -> Stamp:
        return make_stamp(self.name, self.config_hash, self.seed)

    def windows(self, series: SeriesChoice) -> list[Window]:
        """Return a series' windows. Each step after the first window is forecast by exactly one of them."""
        steps = series.observed_steps
        counts = range(self.window, len(steps), self.refit or len(steps))
        starts = [0 if self.expanding else steps[count - self.window] for count in counts]
        stops = [steps[count - 1] + 1 for count in counts]
        return list(map(Window, starts, stops, [*stops[1:], series.steps]))
