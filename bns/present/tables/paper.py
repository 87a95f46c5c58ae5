"""The paper's printed values beside the computed and the Monte Carlo ones, with a verdict on each."""

import math

import numpy as np
import pandas as pd

from bns.maths.numerics.running import Moments
from bns.maths.process.facts import implied_facts
from bns.maths.process.model import GENERIC
from bns.present import paper_values as printed
from bns.present.labels import decimals, percent, significant, symbol, with_error
from bns.present.tables.study import FACTS
from bns.present.tables.table import PARAMETER, Column, Row, Table, measured, text, value
from bns.study.results import performance
from bns.study.results.columns import column, pieces
from bns.study.results.cubes import Results

AGREES, OFF = "agrees", "print is off"
WITHIN_PERCENT, WITHIN_ERROR, DIFFERS, TOO_FEW = "within 3%", "within 3 MC errors", "differs", "too few estimates"
_VERDICTS = [text("printed_verdict", "printed vs computed"), text("monte_carlo_verdict", "Monte Carlo vs computed")]


def paper_facts(results: Results) -> Table:
    law, cube = results.scenario.family, results.rows.sel(estimator="simple")
    exact = implied_facts(law, results.scenario.points[()].model.theta)
    fitted = {name: Moments() for name in printed.FACTS}
    for piece in pieces(*(column(cube, "estimate", name) for name in GENERIC)):
        estimates = np.column_stack(piece)
        facts = implied_facts(law, estimates[~np.isnan(estimates).any(axis=1)])
        for name, moments in fitted.items():
            moments.add(facts[name])
    rows = [
        {"fact": name} | _compare(shown, float(exact[name]), performance.mean(fitted[name]))
        for name, shown in printed.FACTS.items()
    ]

    def is_share(row: Row) -> bool:
        return FACTS[row["fact"]].show is percent

    def label(row: Row) -> str:
        name = FACTS[row["fact"]].label
        return f"{name} (%)" if is_share(row) else name

    def monte_carlo(row: Row) -> str:
        factor = 100 if is_share(row) else 1
        return with_error(factor * row["monte_carlo"], factor * row["monte_carlo_mcse"])

    columns = [
        Column("", label, numeric=False),
        Column("printed", lambda row: f"{row['printed'] * (100 if is_share(row) else 1):g}"),
        Column("computed", lambda row: significant(row["computed"] * (100 if is_share(row) else 1), 4)),
        Column("Monte Carlo", monte_carlo),
    ]
    return Table(pd.DataFrame(rows), [*columns, *_VERDICTS])


def paper_s(results: Results) -> Table:
    summary, s = results.summary.sel(estimator="simple"), results.covariance["s"].values[0]
    found = math.sqrt(printed.OBSERVATIONS) * np.column_stack([summary["empirical_sd"], summary["empirical_sd_mcse"]])
    rows = [{"parameter": name} | _compare(printed.S[i], s[i], found[i]) for i, name in enumerate(printed.PARAMETERS)]
    columns = [value("printed", "printed"), value("computed", "computed", lambda x: significant(x, 5))]
    return Table(pd.DataFrame(rows), [PARAMETER, *columns, measured("monte_carlo", "Monte Carlo"), *_VERDICTS])


def paper_r(results: Results) -> Table:
    summary, r, names = results.summary, results.covariance["correlation"].values[0], list(printed.PARAMETERS)
    found = np.stack([summary["correlation"].values[0], summary["correlation_mcse"].values[0]], axis=-1)
    rows = [
        {"parameter": names[i], "parameter2": names[j]}
        | _compare(f"{shown:.{printed.R_DECIMALS}f}", r[i, j], found[i, j], relative=False)
        for shown, i, j in zip(printed.R_UPPER_TRIANGLE, *np.triu_indices(6, 1), strict=True)
    ]
    pair = Column("", lambda row: f"{symbol(row['parameter'])}, {symbol(row['parameter2'])}", numeric=False)
    columns = [value("printed", "printed", decimals), value("computed", "computed", lambda x: decimals(x, 4))]
    return Table(pd.DataFrame(rows), [pair, *columns, measured("monte_carlo", "Monte Carlo"), *_VERDICTS])


def _compare(shown: str, computed: float, found: performance.Measure, *, relative: bool = True) -> dict[str, object]:
    (estimate, error), places = found, len(shown.partition(".")[2])
    if math.isnan(estimate + error):
        verdict = TOO_FEW
    elif relative and abs(estimate / computed - 1) <= 0.03:
        verdict = WITHIN_PERCENT
    else:
        verdict = WITHIN_ERROR if abs(estimate - computed) <= 3 * error else DIFFERS
    return {
        "printed": float(shown),
        "computed": computed,
        "monte_carlo": estimate,
        "monte_carlo_mcse": error,
        "printed_verdict": AGREES if round(float(computed), places) == float(shown) else OFF,
        "monte_carlo_verdict": verdict,
    }
