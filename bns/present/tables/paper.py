"""The tables that set the paper's printed values beside the computed and the simulated ones."""

import itertools
import math

import numpy as np
import pandas as pd

from bns.formatting import decimals, significant, with_error
from bns.models.facts import implied_facts
from bns.models.parameters import GENERIC
from bns.montecarlo import performance
from bns.montecarlo.columns import column, pieces
from bns.numerics.running import Moments
from bns.present import paper_values
from bns.present.labels import FACTS, FACTS_IN_PERCENT, symbol
from bns.present.tables.table import PARAMETER, Column, Row, Table, text, value, with_mcse
from bns.results.cubes import Results

AGREES, MISPRINT, DIFFERS, WITHIN_PERCENT = "agrees", "misprint", "differs", "within 3%"


def printed_comparison(row: Row) -> str:
    """Say how a printed value compares with the computed one. Only the known misprints are excused."""
    if row["printed_verdict"] == AGREES:
        return AGREES
    return MISPRINT if row.get("fact") in paper_values.MISPRINTS else DIFFERS


_COMPARISONS = [
    Column("printed vs computed", printed_comparison, numeric=False),
    text("monte_carlo_verdict", "simulated vs computed"),
]


def paper_facts(results: Results) -> Table:
    law, cube = results.scenario.family, results.rows.isel(estimator=0)
    exact = implied_facts(law, results.scenario.points[()].model.theta)
    fitted = {name: Moments() for name in paper_values.FACTS}
    for piece in pieces(*(column(cube, "estimate", name) for name in GENERIC)):
        estimates = np.column_stack(piece)
        facts = implied_facts(law, estimates[~np.isnan(estimates).any(axis=1)])
        for name, moments in fitted.items():
            moments.add(facts[name])
    rows = [
        {"fact": name} | _compare(printed, float(exact[name]), performance.mean(fitted[name]))
        for name, printed in paper_values.FACTS.items()
    ]

    def scaled(row: Row, name: str) -> float:
        return row[name] * (100 if row["fact"] in FACTS_IN_PERCENT else 1)

    columns = [
        Column("", lambda row: FACTS[row["fact"]] + (" (%)" if row["fact"] in FACTS_IN_PERCENT else ""), numeric=False),
        Column("printed", lambda row: f"{scaled(row, 'printed'):g}"),
        Column("computed", lambda row: significant(scaled(row, "computed"), 4)),
        Column("simulated", lambda row: with_error(scaled(row, "monte_carlo"), scaled(row, "monte_carlo_mcse"))),
    ]
    return Table(pd.DataFrame(rows), [*columns, *_COMPARISONS])


def paper_s(results: Results) -> Table:
    summary, s = results.summary.isel(estimator=0), results.covariance["s"].values[0]
    sds = np.column_stack([summary["empirical_sd"], summary["empirical_sd_mcse"]])
    simulated = math.sqrt(paper_values.OBSERVATIONS) * sds
    rows = [
        {"parameter": name} | _compare(paper_values.S[i], s[i], simulated[i])
        for i, name in enumerate(paper_values.PARAMETERS)
    ]
    columns = [PARAMETER, value("printed", "printed"), value("computed", "computed", lambda x: significant(x, 5))]
    return Table(pd.DataFrame(rows), [*columns, with_mcse("monte_carlo", "simulated"), *_COMPARISONS])


def paper_r(results: Results) -> Table:
    summary, r = results.summary, results.covariance["correlation"].values[0]
    simulated = np.stack([summary["correlation"].values[0], summary["correlation_mcse"].values[0]], axis=-1)
    pairs = itertools.combinations(enumerate(paper_values.PARAMETERS), 2)
    rows = [
        {"parameter": one, "parameter2": other} | _compare(f"{printed:.2f}", r[i, j], simulated[i, j], relative=False)
        for printed, ((i, one), (j, other)) in zip(paper_values.R_UPPER_TRIANGLE, pairs, strict=True)
    ]
    pair = Column("", lambda row: f"{symbol(row['parameter'])}, {symbol(row['parameter2'])}", numeric=False)
    columns = [pair, value("printed", "printed", decimals), value("computed", "computed", lambda x: decimals(x, 4))]
    return Table(pd.DataFrame(rows), [*columns, with_mcse("monte_carlo", "simulated"), *_COMPARISONS])


def _compare(printed: str, computed: float, simulated: performance.ValueWithError, *, relative: bool = True) -> dict:
    (estimate, error), places = simulated, len(printed.partition(".")[2])
    if math.isnan(estimate + error):
        verdict = "too few estimates"
    elif relative and abs(estimate / computed - 1) <= 0.03:
        verdict = WITHIN_PERCENT
    else:
        verdict = "within 3 MC errors" if abs(estimate - computed) <= 3 * error else DIFFERS
    return {
        "printed": float(printed),
        "computed": computed,
        "monte_carlo": estimate,
        "monte_carlo_mcse": error,
        "printed_verdict": AGREES if round(float(computed), places) == float(printed) else "print is off",
        "monte_carlo_verdict": verdict,
    }
