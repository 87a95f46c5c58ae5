"""A study's findings in words: where it does worst, and what holds within the Monte Carlo error."""

import math
from collections.abc import Iterator

import pandas as pd

from bns.maths.process.parameters import GENERIC
from bns.present.labels import counted, nominal, number, rate_at, settings, significant, symbol, with_error
from bns.present.size_and_power import findings_of_tests
from bns.present.worst import Case, Finding, case_of, in_percent, place_of, with_mc_error, worst_cases
from bns.study.design.scenario import Scenario
from bns.study.results import judgement
from bns.study.results.cubes import Results
from bns.study.results.judgement import Departure, Judged
from bns.words import listed

_MOST_LISTED = 8


def findings_of(results: Results, found: Judged) -> list[Finding]:
    scenario, said = results.scenario, []
    if case := worst_cases(scenario, found.rows)["failure_rate"]:
        said.append(_failures(results, case))
    is_taken = judgement.taken_for_variance(scenario, found.rows)
    found, others = found._replace(rows=found.rows[~is_taken]), found.rows[is_taken]
    cases = worst_cases(scenario, found.rows)
    if case := cases["coverage"]:
        said.append(_coverage(scenario, found, case))
    if case := cases["bias_in_sd"]:
        said.append(_bias(scenario, found, case))
    return [*said, *_other_aims(scenario, others), *findings_of_tests(results), *_gaps(scenario, found.rows)]


def _failures(results: Results, worst: Case) -> Finding:
    summary = results.summary
    fits, failed = int(summary["replications"].sum()), int(summary["failures"].sum())
    if not failed:
        return Finding(f"No fit failed, out of {fits:,}.")
    counts = {reason: int(summary["failures"].sel(reason=reason).sum()) for reason in summary["reason"].values}
    reasons = listed([f"{count:,} for {reason.replace('_', ' ')}" for reason, count in counts.items() if count])
    if failed == fits:
        return Finding(f"Every fit failed, so there is no performance to measure: {reasons}.", True)
    place = place_of(results.scenario, worst)
    lead = f"{in_percent(worst)} of the fits fail{place}" + (", the most anywhere" if place else "")
    return Finding(
        f"{lead}. In all, {failed:,} of {fits:,} failed: {reasons}. The other measures describe the successful fits "
        "alone, which are a selected sample.",
        worst.departure == Departure.LARGE,
    )


def _coverage(scenario: Scenario, found: Judged, worst: Case) -> Finding:
    rows = found.rows[found.rows["coverage"].notna()]
    lowest = in_percent(worst) + place_of(scenario, worst)
    marked = rows["coverage_departure"] > Departure.NONE
    low, high = marked & (rows["coverage"] < scenario.level), marked & (rows["coverage"] > scenario.level)
    level = nominal(scenario.level)
    if not low.any():
        text = f"No {level} interval covers less than chance explains. The lowest coverage is {lowest}."
    elif worst.departure == Departure.LARGE:
        text = f"The {level} intervals cover as little as {lowest}.{_how_often(low, 'the shortfall')}"
    else:
        text = f"The {level} intervals nearly hold. The lowest coverage that chance cannot explain is {lowest}."
    if high.any():
        widest = case_of(scenario, rows.loc[rows["coverage"][high].idxmax()], "coverage")
        text += f" Some cover too much, up to {in_percent(widest)}{place_of(scenario, widest)}."
    clear = _unmarked(scenario, rows, marked) if marked.any() else ""
    if clear or not low.any():
        count = int(rows["coverage_count"][~marked].min()) if clear else worst.count
        unseen = rate_at(judgement.lowest_unmarked_coverage(count, found.level, scenario.level), scenario.size)
        text += f"{clear} With {counted(count, 'interval')}, chance would explain down to {unseen}."
    return Finding(text, bool(low.any()) and worst.departure == Departure.LARGE)


def _bias(scenario: Scenario, found: Judged, worst: Case) -> Finding:
    rows = found.rows[found.rows["bias_in_sd"].notna()]
    largest = f"{with_mc_error(worst.value, worst.mcse)} standard deviations{place_of(scenario, worst)}"
    marked = rows["bias_in_sd_departure"] > Departure.NONE
    if not marked.any():
        text = f"No bias is larger than chance explains. The largest is {largest}."
    elif math.isinf(worst.value):
        text = f"The estimates are the same wrong value{place_of(scenario, worst)}.{_how_often(marked, 'a bias')}"
    elif worst.departure == Departure.LARGE:
        text = f"The bias reaches {largest}.{_how_often(marked, 'it')}"
    else:
        text = f"The bias is small. The largest that chance cannot explain is {largest}."
    clear = _unmarked(scenario, rows, marked) if marked.any() else ""
    if clear or not marked.any():
        count = int(rows["bias_count"][~marked].min()) if clear else worst.count
        unseen = significant(judgement.largest_unmarked_bias(count, found.level), 2)
        text += f"{clear} With {counted(count, 'estimate')}, chance would explain up to {unseen} deviations."
    return Finding(text, worst.departure == Departure.LARGE)


def _other_aims(scenario: Scenario, rows: pd.DataFrame) -> Iterator[Finding]:
    """Of the estimators that take option prices for V. Their bias is what the design shows, and no fault."""
    for estimator, own in rows.groupby("estimator", sort=False):
        text = (
            f"The {estimator} estimator takes the implied variance for V. So it estimates that series' parameters and "
            "not the model's, and the findings on coverage and bias leave it out there."
        )
        sizes = own["bias_in_sd"].abs().dropna()
        if not sizes.empty:
            point = own.loc[sizes.idxmax(), list(scenario.sweep)].to_dict()
            there = own[(own[list(point)] == pd.Series(point)).all(axis=1) & own["parameter"].isin(GENERIC)]
            far = [row for row in there.to_dict("records") if row["bias_in_sd_departure"] == Departure.LARGE]
            means = [
                f"{symbol(row['parameter'])} = {with_error(row['true_value'] + row['bias'], row['bias_mcse'])} "
                f"for {number(row['true_value'])}"
                for row in far
            ]
            if means:
                at = f"At {settings(point)}, its" if point else "Its"
                text += f" {at} means include {listed(means)}, with MC errors in brackets."
        yield Finding(text)


def _gaps(scenario: Scenario, rows: pd.DataFrame) -> Iterator[Finding]:
    """Successful fits that lack an estimate or an interval."""
    for noun, measure in (("estimate", "bias"), ("interval", "coverage")):
        missing, present = rows[f"without_{noun}"], rows[f"{measure}_count"]
        ever = present.groupby([rows["estimator"], rows["parameter"]]).transform("max") > 0
        if (partly := ever & (missing > 0)).any():
            row = rows.loc[(missing / (missing + present))[partly].idxmax()]
            without, having = int(row[f"without_{noun}"]), int(row[f"{measure}_count"])
            place = place_of(scenario, case_of(scenario, row, measure))
            text = f"{without:,} of {without + having:,} successful fits give no {noun}{place}, the most anywhere."
            if having:
                text += f" The {measure} is that of the other {having:,}, which may be a selected sample."
            yield Finding(text, without > judgement.LARGE_FAILURE_RATE * (without + having))
        for estimator, own in rows[~ever & (missing > 0)].groupby("estimator", sort=False):
            names = listed([symbol(name) for name in own["parameter"].unique()])
            yield Finding(f"The {estimator} estimator gives no {noun} for {names}.")


def _how_often(marked: pd.Series, what: str) -> str:
    return f" Chance cannot explain {what} in {marked.sum():,} of {len(marked):,} checks." if len(marked) > 1 else ""


def _unmarked(scenario: Scenario, rows: pd.DataFrame, marked: pd.Series) -> str:
    """A sentence on the estimators, points and parameters that have no mark. One with a gap in `rows` is not named."""
    sweep = list(scenario.sweep)
    cells = rows.drop_duplicates([*sweep, "estimator"])

    def without_marks(keys: list[str], whole: int = 0) -> list[tuple]:
        sizes = {key: len(own) for key, own in cells.groupby(keys)}
        groups = rows.groupby(keys, sort=False)
        return [key for key, own in groups if not marked[own.index].any() and sizes.get(key, 0) >= whole]

    clear = without_marks(sweep, len(scenario.estimators) - len(scenario.variance_takers)) if sweep else []
    points = [settings(dict(zip(sweep, key, strict=True))) for key in clear]
    if len(points) > _MOST_LISTED or (len(points) > 1 and len(sweep) > 1):
        points = [_shared_value(scenario, clear) or f"{len(points):,} of the {len(scenario.points):,} points"]
    groups = {
        "with": [name for (name,) in without_marks(["estimator"], len(scenario.points))],
        "at": points,
        "for": [symbol(name) for (name,) in without_marks(["parameter"])],
    }
    clauses = [f"{word} {listed(names)}" for word, names in groups.items() if names]
    return f" All are within chance {', and also '.join(clauses)}." if clauses else ""


def _shared_value(scenario: Scenario, points: list[tuple]) -> str:
    """Such as "n = 16,000", if these are just the points that have one value of the sweep."""
    for axis, (name, values) in enumerate(scenario.sweep.items()):
        if len({point[axis] for point in points}) == 1 and len(points) * len(values) == len(scenario.points):
            return settings({name: points[0][axis]})
    return ""
