"""A study's findings in words: where it does worst, and what holds within the Monte Carlo error."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from bns.present.labels import counted, decimals, listed, percent, settings, symbol, with_error
from bns.present.worst import Case, case_of, worst_cases
from bns.study.design.scenario import Scenario
from bns.study.results import judgement
from bns.study.results.cubes import Results
from bns.study.results.judgement import Departure, Judged
from bns.study.results.summary import REASONS

_MOST_LISTED = 8


class Finding(NamedTuple):
    text: str
    is_concern: bool = False


def findings_of(results: Results, found: Judged) -> list[Finding]:
    scenario, cases = results.scenario, worst_cases(results.scenario, found.rows)
    said = []
    if case := cases["failure_rate"]:
        said.append(_failures(results, case))
    if case := cases["coverage"]:
        said.append(_coverage(scenario, found, case))
    if case := cases["bias_in_sd"]:
        said.append(_bias(scenario, found, case))
    return [*said, *_gaps(scenario, found.rows)]


def _failures(results: Results, worst: Case) -> Finding:
    summary = results.summary
    fits, failed = int(summary["replications"].sum()), int(summary["failures"].sum())
    if not failed:
        return Finding(f"No fit failed, out of {fits:,}.")
    counts = {reason: int(summary["failures"].sel(reason=reason).sum()) for reason in REASONS}
    reasons = listed([f"{reason.replace('_', ' ')} ({count:,})" for reason, count in counts.items() if count])
    if failed == fits:
        return Finding(f"Every fit failed, so there is no performance to measure. The reasons: {reasons}.", True)
    place = _place(results.scenario, worst)
    lead = f"{_percent(worst)} of the fits fail{place}" + (", the most anywhere" if place else "")
    return Finding(
        f"{lead}. In all, {failed:,} of {fits:,} failed: {reasons}. The other measures describe the successful fits "
        "alone, which are a selected sample.",
        worst.departure == Departure.LARGE,
    )


def _coverage(scenario: Scenario, found: Judged, worst: Case) -> Finding:
    rows = found.rows[found.rows["coverage"].notna()]
    lowest = f"{_percent(worst)}{_place(scenario, worst)}"
    marked = rows["coverage_departure"] > Departure.NONE
    low, high = marked & (rows["coverage"] < 0.95), marked & (rows["coverage"] > 0.95)
    if not low.any():
        unseen = percent(judgement.lowest_unmarked_coverage(worst.count, found.level))
        text = (
            f"No 95% interval covers less than chance explains. The lowest coverage is {lowest}, and with "
            f"{counted(worst.count, 'interval')} chance would explain down to {unseen}."
        )
    elif worst.departure == Departure.LARGE:
        text = f"The 95% intervals cover as little as {lowest}. {_how_often(low, 'the shortfall')}"
    else:
        text = f"The 95% intervals nearly hold. {_how_often(low, 'a small shortfall')} The lowest of those is {lowest}."
    if high.any():
        widest = case_of(scenario, rows.loc[rows["coverage"][high].idxmax()], "coverage")
        text += f" They cover too much in {high.sum():,}, up to {_percent(widest)}{_place(scenario, widest)}."
    if marked.any():
        text += _what_holds(scenario, rows, marked, "They hold within the Monte Carlo error")
    return Finding(text, bool(low.any()) and worst.departure == Departure.LARGE)


def _bias(scenario: Scenario, found: Judged, worst: Case) -> Finding:
    rows = found.rows[found.rows["bias_in_sd"].notna()]
    largest = f"{with_error(worst.value, worst.mcse)} standard deviations{_place(scenario, worst)}"
    marked = rows["bias_departure"] > Departure.NONE
    if not marked.any():
        unseen = decimals(judgement.largest_unmarked_bias(worst.count, found.level))
        return Finding(
            f"No bias is larger than chance explains. The largest is {largest}, and with "
            f"{counted(worst.count, 'estimate')} chance would explain up to {unseen}."
        )
    if worst.departure == Departure.LARGE:
        text = f"The bias reaches {largest}. {_how_often(marked, 'the bias')}"
    else:
        text = f"The bias is small. {_how_often(marked, 'it')} The largest of those is {largest}."
    text += _what_holds(scenario, rows, marked, "It is within the Monte Carlo error")
    return Finding(text, worst.departure == Departure.LARGE)


def _gaps(scenario: Scenario, rows: pd.DataFrame) -> Iterator[Finding]:
    """Successful fits that lack an estimate or an interval."""
    for noun, source, measures in (("estimate", "bias", "Its measures are"), ("interval", "coverage", "Coverage is")):
        missing, present = rows[f"without_{noun}"], rows[f"{source}_count"]
        partly = (missing > 0) & (present > 0)
        if partly.any():
            row = rows.loc[(missing / (missing + present))[partly].idxmax()]
            without, having = int(row[f"without_{noun}"]), int(row[f"{source}_count"])
            yield Finding(
                f"{without:,} of {without + having:,} successful fits give no {noun}"
                f"{_place(scenario, case_of(scenario, row, source))}, the largest share anywhere. {measures} taken "
                f"over the other {having:,}, which may be a selected sample.",
                without > judgement.LARGE_FAILURE_RATE * (without + having),
            )
        for estimator, own in rows[(missing > 0) & (present == 0)].groupby("estimator", sort=False):
            names = listed([symbol(name) for name in own["parameter"].unique()])
            points = len(own.drop_duplicates([*scenario.sweep, "estimator"]))
            at = f" at {points:,} of the points" if points < len(scenario.points) else ""
            yield Finding(f"The {estimator} estimator gives no {noun} for {names}{at}.")


def _how_often(marked: pd.Series, what: str) -> str:
    return f"Chance cannot explain {what} in {marked.sum():,} of {counted(len(marked), 'case')}."


def _what_holds(scenario: Scenario, rows: pd.DataFrame, marked: pd.Series, opening: str) -> str:
    """The estimators, points and parameters that have no mark at all."""

    def unmarked(keys: list[str]) -> list[tuple]:
        return [key for key, own in rows.groupby(keys, sort=False) if not marked[own.index].any()]

    sweep = list(scenario.sweep)
    points = [settings(dict(zip(sweep, key, strict=True))) for key in unmarked(sweep)] if sweep else []
    if len(points) > _MOST_LISTED or (len(points) > 1 and len(sweep) > 1):
        points = [f"{len(points):,} of the {len(scenario.points):,} points"]
    groups = {
        "with": [name for (name,) in unmarked(["estimator"])],
        "at": points,
        "for": [symbol(name) for (name,) in unmarked(["parameter"])],
    }
    clauses = [f"{word} {listed(names)}" for word, names in groups.items() if names]
    if not clauses:
        return ""
    always = " throughout" if scenario.sweep or len(scenario.estimators) > 1 else ""
    return f" {opening}{always} {', and '.join(clauses)}."


def _place(scenario: Scenario, case: Case) -> str:
    return f" {case.place(len(scenario.estimators) > 1)}".rstrip()


def _percent(case: Case) -> str:
    value, _, error = with_error(100 * case.value, 100 * case.mcse).partition(" ")
    return f"{value}% {error}".strip()
