import re

import numpy as np
import pytest
from configs import scenario, write_config
from in_memory import results_of

from bns.montecarlo.performance import NEED_TRUE_VALUE
from bns.present import catalog
from bns.present.findings import findings_of
from bns.present.tables.scenario import build
from bns.present.tables.units import Units
from bns.results.cubes import Results, save_cube
from bns.results.departures import mark_departures
from bns.results.summary import whole_summary
from bns.workflow.config.load import load_study

LAMBDA_ALONE = """
import bns

def fit(x, v, dt, law):
    if len(x) < 400:
        raise bns.EstimationError()
    return {"lambda": 256 + x.sum()}
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("main_table")
    (folder / "lambda_alone.py").write_text(LAMBDA_ALONE)
    known = {"method": "simple", "name": "known", "fixed": {"beta": 0}}
    estimators = ["simple", "support", known, {"method": "lambda_alone:fit", "name": "alone"}]
    config = write_config(folder, table=scenario(observations=[300, 4000], replications=30, estimators=estimators))
    return results_of(load_study([config]).scenarios["table"].scenario, folder)


def by_label(table):
    """Return the cells of the last point by header, for each estimator and label."""
    headers = [column.header for column in table.columns[3:]]
    rows = zip(table.rows(), table.cells(), strict=True)
    return {(row["estimator"], cells[2]): dict(zip(headers, cells[3:], strict=True)) for row, cells in rows}


def test_the_main_table_shows_the_summary_times_the_factor_in_its_label(results):
    rows = by_label(build(results, "performance"))
    (label,) = (label for estimator, label in rows if estimator == "simple" and label.startswith("η"))
    row, factor = rows["simple", label], {"η × 10⁴": 1e4}[label]
    assert list(row) == ["true", "mean", "bias", "SD", "RMSE", "coverage (%)", "length"]
    summary = whole_summary(results).sel(observations=4000, estimator="simple", parameter="eta")
    names = {"mean": "mean_estimate", "bias": "bias", "SD": "empirical_sd", "RMSE": "rmse", "length": "interval_length"}
    shown = {name: re.findall(r"-?\d+\.\d+", row[header].replace("−", "-")) for header, name in names.items()}
    (places,) = {len(text.partition(".")[2]) for texts in shown.values() for text in texts}
    assert row["true"] == "6.25"
    long = summary.to_dataframe(["reason"]).iloc[:1].assign(parameter="eta", true_value=4.8828125e-4)
    assert Units(long).true_value().cell(long.iloc[0]) == f"{4.8828125:.{places}f}"
    for name, texts in shown.items():
        assert float(texts[0]) == round(factor * float(summary[name]), places)
    assert float(shown["bias"][1]) == round(factor * float(summary["bias_mcse"]), places) > 0


def test_exact_and_fixed_estimates_say_so_and_show_no_rounding(results):
    rows = by_label(build(results, "performance"))
    assert list(rows["support", "λ (exact)"].values()) == ["256", "256", "0", "0", "0", "–", "0"]
    assert list(rows["known", "β (fixed)"].values()) == ["−0.5", "0", "‡ 0.5", "0", "0.5", "–", "0"]


def test_no_table_has_a_row_of_dashes_and_the_caption_names_what_has_no_estimate(results):
    for name in set(catalog.tables(results.scenario)) - {"cost"}:
        table = build(results, name)
        found = [i for i, each in enumerate(table.columns) if each.numeric and each.is_result and not each.key]
        assert all(any(re.search(r"\d", row[i]) for i in found) for row in table.cells()), name
    table = build(results, "performance")
    assert [row["parameter"] for row in table.rows() if row["estimator"] == "alone"] == ["lambda"]
    assert "there are no rows, for alone at n = 300." in table.with_notes("")
    assert len(table.data) == 2 * 4 * 8


@pytest.mark.parametrize("having", [["lambda"], []])
def test_a_parameter_without_a_true_value_keeps_its_mean_and_spread(results, having):
    unknown = Results(results.folder)
    for cube in (unknown.summary, unknown.generic_summary):
        for name in ("true_value", *NEED_TRUE_VALUE):
            cube[name] = cube[name].where(cube["parameter"].isin(having))
    table, known = build(unknown, "performance"), by_label(build(results, "performance"))["simple", "μ"]
    shown = {header: cell for header, cell in by_label(table)["simple", "μ"].items() if cell != "–"}
    assert shown == {
        "mean": f"{known['mean']} {known['bias'].split()[-1]}",
        "SD": known["SD"],
        "length": known["length"],
    }
    assert ("bias" in [column.header for column in table.columns]) == bool(having)
    said = " ".join(finding.text for finding in findings_of(unknown, mark_departures(unknown)))
    assert "no bias, RMSE or coverage" in said and "nan" not in said


@pytest.mark.slow
def test_a_summary_of_an_earlier_release_gets_the_new_measures(results, tmp_path):
    for name in ("estimates.nc", "covariance.nc"):
        (tmp_path / name).write_bytes((results.folder / name).read_bytes())
    for name, cube in (("summary.nc", results.summary), ("summary_generic.nc", results.generic_summary)):
        new = [each for each in cube if each.startswith(("mean_estimate", "interval_length"))]
        save_cube(cube.drop_vars(new), tmp_path / name)
    earlier = Results(tmp_path)
    np.testing.assert_array_equal(whole_summary(earlier)["interval_length"], whole_summary(results)["interval_length"])
    assert build(earlier, "performance").cells() == build(results, "performance").cells()
