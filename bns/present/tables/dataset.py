"""The tables of a dataset. Each is made by the function of its name, and has a caption in workflow/captions/tables."""

import pandas as pd

from bns.data.account import shown_steps
from bns.formatting import decimals, exact_percent, number, p_value, significant, whole
from bns.models.facts import shown_volatility, shows_price_volatility
from bns.present import catalog
from bns.present.tables.table import PARAMETER, Column, Row, Table, text, value, write_csv
from bns.results import file_names
from bns.results.dataset_results import PREDICTED, DatasetResults, FitResults, estimates_frame


def estimates(results: FitResults) -> Table:
    fit, data = results.fit, estimates_frame(results)

    def lower(row: Row) -> str:
        if row["parameter"] in fit["fixed"]:
            return "fixed"
        return ("* " if row["impossible"] else "") + significant(row["lower"])

    errors = "robust" if data["interval_kind"][0] == "robust" else "model"
    columns = [PARAMETER, value("estimate", "estimate", number), value(f"{errors}_std_error", f"{errors} SE")]
    columns += [Column(f"95% {data['interval_kind'][0]} interval, from", lower), value("upper", "to")]
    return Table(data, columns, {"* ": "A star marks a lower end that lies outside the parameter space."})


def diagnostics(results: FitResults) -> Table:
    def in_data(row: Row) -> str:
        return p_value(row["data"]) if "p-value" in row["check"] else significant(row["data"])

    data = pd.DataFrame(results.fit["checks"]).astype({"data": float, "model": float})
    return Table(data, [text("check"), Column("data", in_data), value("model", "model")])


def likelihood(results: FitResults) -> Table:
    fit, test = results.fit, results.fit["lr_test"] or {}
    row = {key: fit[key] for key in ("log_likelihood", "log_likelihood_error", "aic", "bic")}
    data = pd.DataFrame([row | {f"lr_{key}": found for key, found in test.items()}], dtype=float)
    columns = [
        value("log_likelihood", "log-likelihood", decimals),
        value("log_likelihood_error", "numerical error", lambda error: significant(error, 2)),
        value("aic", "AIC", decimals),
        value("bic", "BIC", decimals),
    ]
    if test:
        columns += [
            value("lr_statistic", "likelihood-ratio statistic", decimals),
            value("lr_degrees_of_freedom", "degrees of freedom", whole),
            value("lr_p_value", "p-value", p_value),
        ]
    return Table(data, columns, {"": "The likelihood-ratio test is of the fixed values."} if test else {})


def forecast(results: FitResults) -> Table:
    def volatility(name: str, header: str) -> Column:
        return value(name, header, lambda variance: significant(100 * shown_volatility(results.model, variance)))

    def quantile(name: str) -> Column:
        def cell(row: Row) -> str:
            return "{} ({}, {})".format(*(significant(100 * row[name + end]) for end in ("", "_lower", "_upper")))

        return Column(f"{exact_percent(float(name.removeprefix('q')))} quantile", cell)

    data = pd.DataFrame(shown_steps(results.fit["forecast"]), dtype=float).astype({"step": int})
    columns = [Column("step", lambda row: whole(row["step"]), key=True), volatility("mean", "volatility")]
    columns += [volatility("lower", "95% band, from"), volatility("upper", "to")]
    columns += [quantile(name) for name in data if f"{name}_lower" in data]
    levels = {name: float(name.removeprefix("shortfall_")) for name in data if name.startswith("shortfall_")}
    for name in (name for name, level in levels.items() if level < 0.5):
        columns.append(value(name, f"{exact_percent(levels[name])} ES", lambda mean: significant(100 * mean)))
    note = "The expected shortfall (ES) is the mean return below a quantile. The CSV has that of the upper tails too."
    return Table(data, columns, {"": note} if levels else {})


def filtered_series(results: FitResults) -> pd.DataFrame:
    cube = results.cube
    names = {"step": "step", "date": "date", "x": "return", "measure": "scaled_measure", "v": "variance"}
    names |= {"v_lower": "variance_lower", "v_upper": "variance_upper", "log_density": "log_density", "pit": "pit"}
    data = pd.DataFrame({title: cube[name].values for name, title in names.items() if name in cube.variables})
    for end in ("", "_lower", "_upper") if shows_price_volatility(results.model) else ("",):
        data.insert(len(data.columns) - 2, f"volatility{end}", shown_volatility(results.model, data[f"variance{end}"]))
    if "v_smoothed" not in cube:  # Earlier releases stored neither the smoothed variance nor the predictions.
        return data
    later = {f"smoothed_variance{end}": cube[f"v_smoothed{end}"].values for end in ("", "_lower", "_upper")}
    later["smoothed_volatility"] = shown_volatility(results.model, later["smoothed_variance"])
    return data.assign(**later, **{name: cube[name].values for name in ("jumps", *PREDICTED)})


def no_estimate(results: FitResults) -> Table:
    """Return the table that stands in for each of the others when the data admit no estimate."""
    data = pd.DataFrame([{"status": results.fit["status"], "cause": results.cause}])
    return Table(data, [Column("", lambda row: "The data admit no estimate.", numeric=False)])


def build(results: FitResults, name: str) -> Table:
    if results.cause:
        return no_estimate(results)
    return {table.__name__: table for table in (estimates, likelihood, diagnostics, forecast)}[name](results)


def write(results: DatasetResults, page_width: float | None = None) -> None:
    folder, stamp = results.folder, results.dataset.stamp
    for name in catalog.dataset_tables(results.kind):
        build(results, name).save(folder / "tables" / name, stamp, catalog.caption("tables", name), page_width)
    if results.kind.is_filtered:
        data = no_estimate(results).data if results.cause else filtered_series(results)
        write_csv(data, folder / file_names.FILTERED, stamp)
