"""The tables of a fit to data."""

import math

import pandas as pd

from bns.maths.process.model import SIGNED
from bns.present import catalog
from bns.present.labels import number, p_value, significant
from bns.present.tables.table import PARAMETER, Column, Row, Table, text, value
from bns.study.results.dataset_results import DatasetResults


def estimates(results: DatasetResults) -> Table:
    fit = results.fit
    data = pd.DataFrame(
        {key.removesuffix("s"): fit[key] for key in ("estimates", "model_std_errors", "robust_std_errors")}
    )
    # Format 1 began with robust intervals alone, and without the derived values.
    data[["lower", "upper"]] = list(fit.get("intervals", fit["robust_intervals"]).values())
    data = pd.concat([data, pd.DataFrame(fit.get("derived", {})).T]).astype(float)
    data = data.rename_axis("parameter").reset_index().assign(interval_kind=fit.get("interval_kind", "robust"))
    is_unbounded = (data["parameter"] == "half_life") & data["lower"].notna() & data["upper"].isna()
    data.loc[is_unbounded, "upper"] = math.inf  # JSON has no infinity.
    data["impossible"] = (data["lower"] <= 0) & ~data["parameter"].isin(SIGNED)

    def lower(row: Row) -> str:
        return ("* " if row["impossible"] else "") + significant(row["lower"])

    columns = [PARAMETER, value("estimate", "estimate", number)]
    columns += [value("model_std_error", "model SE"), value("robust_std_error", "robust SE")]
    return Table(data, [*columns, Column(f"95% {data['interval_kind'][0]}, from", lower), value("upper", "to")])


def diagnostics(results: DatasetResults) -> Table:
    def found(row: Row) -> str:
        return p_value(row["data"]) if "p-value" in row["check"] else significant(row["data"])

    data = pd.DataFrame(results.fit["checks"]).astype({"data": float, "model": float})
    return Table(data, [text("check"), Column("data", found), value("model", "model")])


def build(results: DatasetResults, name: str) -> Table:
    return {"estimates": estimates, "diagnostics": diagnostics}[name](results)


def write(results: DatasetResults) -> None:
    for name in catalog.DATASET_TABLES:
        build(results, name).save(
            results.folder / "tables" / name, results.dataset.stamp, catalog.caption("tables", name)
        )
