"""The table of the rounds in which a scenario has run towards its `precision`."""

import math

import pandas as pd

from bns.formatting import MISSING, number, significant, whole
from bns.present.stopping import location
from bns.present.tables.table import Column, Table, text, value
from bns.results.cubes import Results


def rounds(results: Results) -> Table:
    rows = [
        {
            "replications": ended.total,
            "measure": each.measure,
            "largest_mcse": math.nan if each.error is None else each.error,
            "target": each.target,
            "is_met": each.excess <= 1,
            "where": location(results.scenario, each),
        }
        for ended in results.rounds
        for each in ended.errors
    ]
    columns = [
        Column("replications", lambda row: whole(row["replications"]), key=True),
        text("measure"),
        value("largest_mcse", "largest error", significant),
        value("target", "target", number),
        Column("met", lambda row: "yes" if row["is_met"] else "no", numeric=False),
        text("where"),
    ]
    return Table(pd.DataFrame(rows), columns, {MISSING: "A dash marks an error that is not yet known."})
