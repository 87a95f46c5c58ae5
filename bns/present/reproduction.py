"""Decide from a run's results whether it reproduces Section 4 of the paper. The paper's report states the rule."""

from statistics import NormalDist
from typing import NamedTuple

from bns.formatting import rate
from bns.present.labels import FACTS, counted, symbol
from bns.present.tables import paper
from bns.present.tables.table import Table
from bns.results.cubes import Results
from bns.results.departures import FAMILY_LEVEL, LARGE_FAILURE_RATE, Departure, mark_departures
from bns.words import listed, sentence

_SECTION = "Section 4 of Hubalek and Posedel's paper"
_LEAST_REPLICATIONS = 1000  # These give a standard deviation to about 2%. Agreement with fewer would say little.


class Verdict(NamedTuple):
    headline: str
    evidence: str
    is_concern: bool
    table: Table  # the printed, computed and simulated standard deviations


def verdict_on(results: Results) -> Verdict:
    s, r, facts = paper.paper_s(results), paper.paper_r(results), paper.paper_facts(results)
    rows = {f"the standard deviation of {symbol(row['parameter'])}": row for row in s.rows()}
    rows |= {f"the correlation of {symbol(row['parameter'])} and {symbol(row['parameter2'])}": row for row in r.rows()}
    rows |= {f"the {FACTS[row['fact']]}": row for row in facts.rows()}
    wrong = [name for name, row in rows.items() if paper.printed_comparison(row) == paper.DIFFERS]
    problems = [f"the formulas do not give the printed value of {_short_list(wrong)}"] if wrong else []
    replications = results.scenario.replications
    if replications >= _LEAST_REPLICATIONS:
        problems += _problems_of_simulation(results, rows)
    if problems:
        return Verdict(f"This run does not reproduce {_SECTION}.", f"{sentence('; '.join(problems))}.", True, s)
    formulas = (
        f"The formulas give all {len(s.data)} printed asymptotic standard deviations and all {len(r.data)} printed "
        "correlations to every digit"
    )
    if replications < _LEAST_REPLICATIONS:
        needed = f"it takes {_LEAST_REPLICATIONS:,} replications to confirm them, and this run has {replications:,}"
        return Verdict(f"This run is too small to confirm {_SECTION}.", f"{formulas}, but {needed}.", False, s)
    return Verdict(
        f"{_SECTION} is reproduced.", f"{formulas}, and {replications:,} replications confirm them.", False, s
    )


def _problems_of_simulation(results: Results, rows: dict) -> list[str]:
    # Among so many values, some are three Monte Carlo errors off by chance. So Bonferroni's correction applies.
    limit = NormalDist().inv_cdf(1 - FAMILY_LEVEL / 2 / len(rows))
    differing = [
        name
        for name, row in rows.items()
        if row["monte_carlo_verdict"] != paper.WITHIN_PERCENT
        and not abs(row["monte_carlo"] - row["computed"]) <= limit * row["monte_carlo_mcse"]
    ]
    problems = [f"the simulation does not confirm {_short_list(differing)}"] if differing else []
    marked = mark_departures(results).rows
    if biased := [symbol(name) for name in marked["parameter"][marked["bias_departure"] == Departure.LARGE]]:
        problems.append(f"the estimates of {listed(biased)} have a large bias")
    if (failed := marked["failure_rate"].max()) > LARGE_FAILURE_RATE:
        problems.append(f"{rate(failed)} of the fits failed")
    return problems


def _short_list(names: list[str]) -> str:
    return listed(names if len(names) < 4 else [*names[:2], counted(len(names) - 2, "other value")])
