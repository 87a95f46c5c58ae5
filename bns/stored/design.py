"""A scenario's points as a table, and the columns that tell them apart in every other table."""

from collections.abc import Sequence

import pandas as pd

from bns.maths.estimators.methods import IMPLIED
from bns.study.design.scenario import CASE, Scenario

POINT = "point"


def design_table(scenario: Scenario) -> pd.DataFrame:
    """One row a point, numbered as in the summary across scenarios. What a case does not observe is NaN."""
    rows = []
    for number, point in enumerate(scenario.points.values()):
        case = {CASE: point.sweep[CASE]} if scenario.cases else {}
        sizes = {"observations": point.observations, "dt": point.dt}
        rows.append({POINT: number, **case, "law": point.law, **sizes, **point.truth, **point.observe})
    table = pd.DataFrame(rows)
    if scenario.cases:
        table[CASE] = pd.Categorical(table[CASE], scenario.sweep[CASE])
    if IMPLIED in table:  # `bns export` takes text in this form alone.
        table[IMPLIED] = table[IMPLIED].astype("category")
    return table


def key_table(scenario: Scenario) -> pd.DataFrame:
    """The design without the parameters that all points share."""
    names = dict.fromkeys([POINT, *scenario.sweep, *scenario.varied, "observations", "dt"])
    return design_table(scenario)[list(names)]


def beside_keys(keys: pd.DataFrame, points: Sequence[int], rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, each led by the keys of its point."""
    return pd.concat([keys.take(points).reset_index(drop=True), rows.reset_index(drop=True)], axis=1)
