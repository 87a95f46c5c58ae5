"""Where a study does worst: in failures, coverage, bias and spread, and how a finding words it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bns.present.labels import settings, symbol, with_error
from bns.study.design.scenario import Scenario, Sweep
from bns.study.results.judgement import Departure

_COUNTS = {"failure_rate": "replications", "no_interval_rate": "bias_count", "bias_in_sd": "bias_count"}


class Finding(NamedTuple):
    text: str
    is_concern: bool = False


@dataclass(frozen=True)
class Case:
    """One measure of one estimator at one point."""

    value: float
    mcse: float
    departure: Departure
    count: int  # of the replications behind it
    estimator: str
    parameter: str  # none for a rate of failures or rejections
    sweep: Sweep
    is_median: bool = False

    def place(self, with_estimator: bool) -> str:
        """Such as "for η with gmm at n = 1,000", or nothing if there is just one place."""
        parts = {
            "for the median of" if self.is_median else "for": symbol(self.parameter),
            "with": self.estimator if with_estimator else "",
            "at": settings(self.sweep),
        }
        return " ".join(f"{word} {name}" for word, name in parts.items() if name)


def worst_cases(scenario: Scenario, rows: pd.DataFrame) -> dict[str, Case | None]:
    """Among some of the judged `rows`, by measure. None where nothing defines it.

    A departure that chance cannot explain comes before a larger one that it can, such as one from three replications.
    """
    low = rows["coverage"] < scenario.level
    with np.errstate(all="ignore"):
        badness = {
            "failure_rate": (rows["failure_rate_departure"], rows["failure_rate"]),
            "coverage": (rows["coverage_departure"].where(low, Departure.NONE), -rows["coverage"]),
            "bias_in_sd": (rows["bias_in_sd_departure"], rows["bias_in_sd"].abs()),
            "no_interval_rate": (rows["no_interval_rate_departure"], rows["no_interval_rate"]),
            "sd_ratio": (rows["sd_ratio_departure"], np.log(rows["sd_ratio"]).abs()),
        }
    cases: dict[str, Case | None] = {}
    for measure, (departure, size) in badness.items():
        ranked = pd.DataFrame({"departure": departure, "size": size}).dropna()
        ranked = ranked.sort_values(["departure", "size"], ascending=False, kind="stable")
        cases[measure] = None if ranked.empty else case_of(scenario, rows.loc[ranked.index[0]], measure)
    return cases


def case_of(scenario: Scenario, row: Mapping[str, Any], measure: str) -> Case:
    return Case(
        value=row[measure],
        mcse=row[f"{measure}_mcse"],
        departure=Departure(row[f"{measure}_departure"]),
        count=int(row[_COUNTS.get(measure, f"{measure}_count")]),
        estimator=row["estimator"],
        parameter="" if measure in ("failure_rate", "rejection_rate") else row["parameter"],
        sweep={name: row[name] for name in scenario.sweep},
        is_median=measure == "bias_in_sd" and bool(row["bias_in_sd_is_median"]),
    )


def place_of(scenario: Scenario, case: Case) -> str:
    return f" {case.place(len(scenario.estimators) > 1)}".rstrip()


def with_mc_error(value: float, error: float, unit: str = "") -> str:
    shown, _, in_brackets = with_error(value, error).partition(" (")
    return f"{shown}{unit} (MC error {in_brackets}" if in_brackets else f"{shown}{unit}"


def in_percent(case: Case) -> str:
    return with_mc_error(100 * case.value, 100 * case.mcse, "%")
