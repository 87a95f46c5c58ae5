"""The findings on a scenario's tests, in words."""

from collections.abc import Iterator

import pandas as pd

from bns.present.labels import counted, hypothesis, nominal
from bns.present.worst import Case, Finding, case_of, in_percent, place_of
from bns.study.design.scenario import Scenario
from bns.study.results.cubes import Results
from bns.study.results.judgement import Departure, judge_tests


def findings_of_tests(results: Results) -> Iterator[Finding]:
    if not results.scenario.tests:
        return
    scenario, rows = results.scenario, judge_tests(results)
    for test in scenario.tests:
        own = rows[(rows["test"] == test.name) & (rows["rejection_rate_count"] > 0)]
        named = f"The test {test.name}, of {hypothesis(test)},"
        if own.empty:
            yield Finding(f"{named} was made in no replication: no fit gave what it needs.", True)
            continue
        true, false = own[own["null_holds"] == 1], own[own["null_holds"] == 0]
        text = " ".join(filter(None, (named, _size(scenario, true), _power(scenario, false))))
        yield Finding(text, bool((true["rejection_rate_departure"] == Departure.LARGE).any()))


def _size(scenario: Scenario, rows: pd.DataFrame) -> str:
    size = nominal(scenario.size)
    if rows.empty:
        return f"has a false hypothesis at every point, so this study does not check its size of {size}."
    ranked = rows.assign(gap=(rows["rejection_rate"] - scenario.size).abs())
    worst = _rate(scenario, ranked.sort_values(["rejection_rate_departure", "gap"], kind="stable").iloc[-1])
    rate = in_percent(worst) + place_of(scenario, worst)
    if worst.departure == Departure.NONE:
        return (
            f"holds its size of {size} as far as chance can tell: {'at worst ' if len(rows) > 1 else ''}it is {rate}."
        )
    return f"misses its size of {size} by more than chance explains: it is {rate}."


def _power(scenario: Scenario, rows: pd.DataFrame) -> str:
    if rows.empty:
        return ""
    low, high = (
        _rate(scenario, rows.loc[at]) for at in (rows["rejection_rate"].idxmin(), rows["rejection_rate"].idxmax())
    )
    text = f"Its power is {in_percent(low)}{place_of(scenario, low)}"
    text += f", and reaches {in_percent(high)}{place_of(scenario, high)}." if high.value > low.value else "."
    known = rows[rows["asymptotic_power"].notna()]
    if off := int((known["rejection_rate_departure"] > Departure.NONE).sum()):
        return (
            f"{text} Chance cannot explain its gap to the asymptotic power in {off:,} of {counted(len(known), 'case')}."
        )
    return f"{text} It is within chance of the asymptotic power wherever that is known." if len(known) else text


def _rate(scenario: Scenario, row: pd.Series) -> Case:
    return case_of(scenario, row, "rejection_rate")
