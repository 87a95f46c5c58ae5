import math
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from configs import scenario, write_config
from example_models import Z
from in_memory import results_of

import bns
from bns.cli.main import main
from bns.errors import BNSError, InputError
from bns.montecarlo import columns
from bns.montecarlo.own_measures import MAX_REPLICATIONS, RESAMPLES, OwnMeasure, with_bootstrap_errors
from bns.present.tables.scenario import build
from bns.results.cubes import Results, save_cube
from bns.results.departures import mark_departures
from bns.results.summary import across_scenarios, summarise
from bns.workflow.config.load import load_study
from bns.workflow.config.measures import check_measures

SOURCE = """
import sys
import numpy as np

def mean_error(estimates, std_errors, true):
    return estimates.mean() - true

def mean_t(estimates, std_errors, true):
    return np.mean(estimates / std_errors)

def vandal(estimates, std_errors, true):
    estimates[:] = std_errors[:] = 0
    return True

def missing(estimates, std_errors, true):
    return np.isnan(std_errors).sum()

def distinct(estimates, std_errors, true):
    return 1 / np.float64(len(set(estimates)) == len(estimates))

def raises(estimates, std_errors, true):
    return {}[len(estimates)]

def exits(estimates, std_errors, true):
    sys.exit(0)

def array(estimates, std_errors, true):
    return estimates - true

def too_few(estimates):
    return 0
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own_measures")
    (folder / "my_measures.py").write_text(SOURCE)
    yield folder
    sys.modules.pop("my_measures", None)


@pytest.fixture(scope="module")
def results(folder):
    config = write_config(folder, own=scenario(observations=[12, 300], tests={"drift": {"mu": 0}}))
    (folder / "own").mkdir()
    plain = results_of(load_study([config]).scenarios["own"].scenario, folder / "own")
    cubes = summarise(plain, 1, [OwnMeasure("error", "my_measures:mean_error", folder)])
    for name, cube in zip(("summary.nc", "summary_generic.nc"), cubes, strict=True):
        save_cube(cube, plain.folder / name)
    return Results(plain.folder)


@pytest.fixture
def measured(folder, results):
    def measured(names, estimates, errors=None, truth=1.0, parameter="mu"):
        measures = [OwnMeasure(name, f"my_measures:{name}", folder) for name in names.split()]
        errors = np.ones(len(estimates)) if errors is None else errors
        point = results.scenario.last_point
        return with_bootstrap_errors(measures, estimates, errors, truth, point, "simple", parameter)

    return measured


def test_the_bootstrap_error_of_a_mean_is_the_textbooks_and_keeps_each_estimate_with_its_standard_error(measured):
    errors = np.random.default_rng(1).lognormal(size=300)
    estimates = errors * np.random.default_rng(2).normal(5, 1, 300)
    found = [measured("mean_error mean_t", estimates, errors, parameter=str(seed)) for seed in range(10)]
    for name, values in (("mean_error", estimates), ("mean_t", estimates / errors)):
        stated = [each[name].mcse for each in found]
        ratio = math.sqrt(np.mean(np.square(stated)) * 300) / values.std()
        assert abs(ratio - 1) < Z / math.sqrt(2 * 10 * RESAMPLES) and len(set(stated)) == 10


def test_a_measure_depends_neither_on_the_others_nor_on_the_pieces(measured, monkeypatch):
    estimates = np.random.default_rng(1).normal(size=50)
    alone = measured("mean_error", estimates)["mean_error"]
    monkeypatch.setattr(columns, "ROWS_AT_A_TIME", 7)
    found = measured("vandal mean_error", estimates)
    assert found == {"vandal": (1, 0, 50), "mean_error": alone}


def test_a_function_gets_the_replications_with_an_estimate_and_nan_for_what_is_unknown(measured):
    estimates, errors = np.array([1, np.nan, 2, 3, 6]), np.array([1, np.nan, -1, np.inf, 0])
    found = measured("missing mean_error", estimates, errors, truth=math.nan)
    assert found["missing"][::2] == (2, 4) and np.isnan(found["mean_error"][:2]).all()
    assert measured("raises", np.full(3, np.nan))["raises"] == pytest.approx((np.nan, np.nan, 0), nan_ok=True)
    assert measured("mean_error", np.array([3.0]))["mean_error"] == pytest.approx((2, np.nan, 1), nan_ok=True)
    assert measured("distinct", np.arange(9.0))["distinct"] == pytest.approx((1, np.nan, 9), nan_ok=True)


@pytest.mark.parametrize(("name", "kind"), [("raises", KeyError), ("exits", BNSError), ("array", BNSError)])
def test_a_fault_names_the_function_and_the_estimates(measured, name, kind):
    place = "for mu with the estimator 'simple' at observations = 300"
    with pytest.raises(kind, match=rf"the measure {name} \(my_measures:{name}\) .*{place}"):
        measured(name, np.ones(3))


@pytest.mark.slow
def test_a_measure_is_in_every_summary_and_table_and_opens_without_its_code(results, folder, tmp_path):
    measures = [OwnMeasure("error", "my_measures:mean_error", folder)]
    xr.testing.assert_identical(summarise(results, 4, measures)[0]["error_mcse"], results.summary["error_mcse"])
    main(["export", str(results.folder), str(tmp_path / "all.csv"), "--performance", "--parameters", "all"])
    other = results_of(load_study([write_config(tmp_path, other=scenario())]).scenarios["other"].scenario, tmp_path)
    cube, across = across_scenarios([other, results], results.scenario.stamp)
    assert cube["error"].sel(scenario="other").isnull().all() and not across["error_count"][:6].any()
    table = build(results, "own_measures")
    tidy = bns.open_results(results.folder).tidy_performance()
    for rows in (tidy, pd.read_csv(tmp_path / "all.csv"), across[6:], table.data):
        np.testing.assert_allclose(rows["error"], rows["bias"], rtol=1e-9)
        assert (rows["error_count"] == rows["bias_count"]).all() and (rows["error_mcse"] > 0).all()
    assert table.columns[-1].header == "error" and "my_measures:mean_error for error" in table.with_notes("")


def test_no_measure_can_take_a_name_that_the_results_use(results, folder):
    cube, across = across_scenarios([results], results.scenario.stamp)
    tidy = bns.open_results(results.folder).tidy_performance()
    names = {*results.summary.variables, *cube.variables, *across, *tidy, *mark_departures(results).rows}
    for name in names - {"error"}:
        with pytest.raises(InputError, match="Choose another name"):
            check_measures({name: "my_measures:mean_error"}, results.scenario, folder)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"measures": {"a/b": "my_measures:mean_t"}}, "ASCII letters"),
        ({"measures": {"t": "mean_t"}}, "module:function"),
        ({"measures": {"t": "my_measures:meant"}}, "mean_t"),
        ({"measures": {"t": "my_measures:too_few"}}, r"function of \(estimates, std_errors, true\)"),
        ({"measures": {"t": "my_measures:mean_t"}, "replications": MAX_REPLICATIONS + 1}, "past the limit"),
    ],
)
def test_a_config_with_a_wrong_measure_is_refused(folder, changes, message):
    with pytest.raises(InputError, match=message):
        load_study([write_config(folder, "wrong.yaml", wrong=scenario(**changes))])
