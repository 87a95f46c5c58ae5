"""The tables of a fit to data."""

import pandas as pd

from bns.present import catalog
from bns.present.labels import number, p_value, significant
from bns.present.tables.table import PARAMETER, Column, Row, Table, text, value
from bns.study.results.dataset_results import DatasetResults


def estimates(results: DatasetResults) -> Table:
    fit = results.fit
    data = pd.DataFrame(
        {key.removesuffix("s"): fit[key] for key in ("estimates", "model_std_errors", "robust_std_errors")}
    )
    data[["lower", "upper"]] = list(fit["robust_intervals"].values())
    headers = {"model_std_error": "model SE", "robust_std_error": "robust SE", "lower": "95% from", "upper": "to"}
    columns = [PARAMETER, value("estimate", "estimate", number), *(value(*pair) for pair in headers.items())]
    return Table(data.astype(float).rename_axis("parameter").reset_index(), columns)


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
