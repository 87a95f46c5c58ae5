"""The figures, tables and exports of a user's simulator show what is known, and leave out what is not."""

import numpy as np
import pytest
from configs import own_scenario, write_config
from in_memory import results_of
from legibility import faults

import bns
from bns.errors import InputError
from bns.plotting.text_fitting import lay_out
from bns.present import catalog
from bns.present.figures.output import in_style
from bns.present.figures.scenario import _FIGURES
from bns.present.style import Style
from bns.present.tables.scenario import build
from bns.workflow.config.load import load_study
from bns.workflow.config.simulator import check_name

SOURCE = """import bns
def simulate(rng, n, dt, speed, **parameters):
    return bns.simulate(bns.Model.from_params("gamma", parameters | {"lambda": speed}), n, dt, rng)
def some(speed, **parameters):
    return {"lambda": speed if speed == 100 else None, "rho": parameters["rho"]}
def none(**parameters):
    return {}
"""


def study_with(folder, truth):
    (folder / "outside.py").write_text(SOURCE)
    tests = {"true": {"rho": -0.1}, "false": {"rho": 0, "mu": 0}, "unknown": {"rho": -0.1, "mu": 0}, "model": "j"}
    section = own_scenario(simulator="outside:simulate", truth=f"outside:{truth}", parameters={"speed": [100, 200]})
    section |= {"estimators": ["simple", "gmm"], "tests": tests, "replications": 6}
    return load_study([write_config(folder, a=section)]).scenarios["a"].scenario


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulator")
    return results_of(study_with(folder, "some"), folder)


@pytest.mark.slow
def test_nothing_analytic_is_claimed_and_a_null_is_judged_only_by_the_true_values(results):
    assert not results.covariance.drop_vars("null_holds").to_dataarray().count()
    holds = results.summary["null_holds"].sel(estimator="gmm", speed=100)
    np.testing.assert_array_equal(holds, [1, 0, np.nan, np.nan])
    summary = results.generic_summary.sel(estimator="simple", parameter="lambda")
    assert summary["bias"].isnull().values.tolist() == [False, True] and summary["empirical_sd"].notnull().all()


@pytest.mark.slow
def test_figures_have_a_panel_for_each_parameter_that_they_can_show(results):
    specs = {spec.kind: spec for spec in catalog.figures(results.scenario)}  # the last of each kind
    for kind, panels in {"mean": 6, "bias": 2, "zip": 1, "comparison": 1, "histograms": 6}.items():
        with in_style(Style(width=3.3)):
            figure = lay_out(_FIGURES[kind](results, specs[kind]))
            assert faults(figure) == [] and sum(panel.has_data() for panel in figure.axes) == panels


def test_without_any_true_value_only_the_figures_and_tables_that_need_none_are_made(tmp_path):
    study = study_with(tmp_path, "none")
    kinds = {spec.kind for spec in catalog.figures(study)}
    assert kinds == {"path", "histograms", "qq", "correlation", "mean", "power"}
    assert not {"asymptotic", "facts", "bound", "efficiency", "rmse_ratio"} & set(catalog.tables(study))


@pytest.mark.slow
def test_no_parameter_can_take_a_name_that_the_results_use(results):
    stored = bns.open_results(results.folder)
    assert stored.design.loc[1, ["law", "speed", "lambda"]].tolist() == ["outside:simulate", 200, 256]
    results.seconds = np.ones((2, 2, 2))
    tables = [build(results, name).data for name in catalog.tables(results.scenario) if name != "findings"]
    frames = [*tables, stored.tidy_estimates(), stored.tidy_p_values(), stored.tidy_performance()]
    cubes = results.estimates, results.covariance, results.summary, results.generic_summary
    names = {*(name for frame in frames for name in frame), *(name for cube in cubes for name in cube.variables)}

    def is_allowed(name):
        try:
            check_name(name)
        except InputError:
            return False
        return True

    assert set(filter(is_allowed, names)) == {"speed"}
