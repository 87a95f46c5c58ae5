"""The findings on a scenario's tests, in words."""

from collections.abc import Iterator

import pandas as pd

from bns.present.labels import TEST_KINDS, counted, hypothesis, nominal, rate_at, significant
from bns.present.worst import Case, Finding, case_of, in_percent, place_of
from bns.study.design.scenario import Scenario
from bns.study.results.cubes import Results
from bns.study.results.judgement import Departure, judge_tests, level_for_tests, lowest_unmarked_coverage


def findings_of_tests(results: Results) -> Iterator[Finding]:
    if not results.scenario.tests:
        return
    scenario, rows = results.scenario, judge_tests(results)
    for test in scenario.tests:
        own = rows[(rows["test"] == test.name) & (rows["rejection_rate_count"] > 0)]
        named = f"The {TEST_KINDS[test.kind]} “{test.name}”" + (f" of {hypothesis(test)}" if test.values else "")
        if own.empty:
            yield Finding(f"{named} was made in no replication: no fit gave what it needs.", True)
            continue
        true, false, unknown = own[own["null_holds"] == 1], own[own["null_holds"] == 0], own[own["null_holds"].isna()]
        parts = named, _size(scenario, true), _power(scenario, false), _unjudged(scenario, unknown)
        is_concern = bool((true["rejection_rate_departure"] == Departure.LARGE).any())
        yield Finding(" ".join(filter(None, parts)), is_concern)


def _size(scenario: Scenario, rows: pd.DataFrame) -> str:
    size = nominal(scenario.size)
    if rows.empty:
        return f"has no point where its hypothesis is known to be true, so its size of {size} is not checked."
    ranked = rows.assign(gap=(rows["rejection_rate"] - scenario.size).abs())
    ranked = ranked.sort_values(["rejection_rate_departure", "gap"], ascending=False, kind="stable")
    worst = _rate(scenario, ranked.iloc[0])
    rate = in_percent(worst) + place_of(scenario, worst)
    if worst.departure > Departure.NONE:
        marked = int((rows["rejection_rate_departure"] > Departure.NONE).sum())
        often = f" in {marked:,} of {len(rows):,} checks" if len(rows) > 1 else ""
        return f"misses its size of {size} by more than chance explains{often}. At worst it is {rate}."
    unseen = 1 - lowest_unmarked_coverage(worst.count, level_for_tests(scenario), scenario.level)
    return (
        f"is within chance of its size of {size}. At worst it is {rate}. "
        f"With {counted(worst.count, 'test')}, chance would explain up to {rate_at(unseen, scenario.size)}."
    )


def _power(scenario: Scenario, rows: pd.DataFrame) -> str:
    if rows.empty:
        return ""
    text, known = f"Its power is {_span(scenario, rows)}.", rows[rows["asymptotic_power"].notna()]
    if known.empty:
        return text
    if off := int((known["rejection_rate_departure"] > Departure.NONE).sum()):
        checks = counted(len(known), "check")
        return f"{text} Chance cannot explain its gap to the asymptotic power in {off:,} of {checks}."
    count = int(known["rejection_rate_count"].min())
    unseen = significant(100 * (0.5 - lowest_unmarked_coverage(count, level_for_tests(scenario), 0.5)), 2)
    return f"{text} No gap to the asymptotic power is larger than chance explains, which is up to {unseen} points."


def _unjudged(scenario: Scenario, rows: pd.DataFrame) -> str:
    return "" if rows.empty else f"Where bns cannot tell if the hypothesis holds, it rejects {_span(scenario, rows)}."


def _span(scenario: Scenario, rows: pd.DataFrame) -> str:
    rates = rows["rejection_rate"]
    low, high = (_rate(scenario, rows.loc[at]) for at in (rates.idxmin(), rates.idxmax()))
    lowest, highest = (in_percent(case) + place_of(scenario, case) for case in (low, high))
    if high.value > low.value:
        return f"from {lowest} to {highest}"
    return f"{in_percent(low)} throughout" if len(rows) > 1 else lowest


def _rate(scenario: Scenario, row: pd.Series) -> Case:
    return case_of(scenario, row, "rejection_rate")
