"""The efficiency bound in a scenario's cubes, tables and report."""

from dataclasses import replace
from pkgutil import resolve_name

import numpy as np
import pytest
from example_models import DT, PAPER, PAPER_IG, deviations
from in_memory import results_of
from numpy.testing import assert_allclose

import bns
from bns.estimators.methods import METHODS
from bns.montecarlo.scenario import Scenario
from bns.present import descriptions
from bns.present.findings import findings_of
from bns.present.tables.scenario import build
from bns.results.asymptotic_covariance import covariance_cube
from bns.results.cubes import Results, save_cube
from bns.results.departures import mark_departures
from bns.results.summary import across_scenarios

KNOWS_BETA = {"method": "simple", "name": "knows", "fixed": {"beta": -0.5}}
WRONG = {"method": "simple", "name": "wrong", "fixed": {"beta": 0}}


def cells(table):
    headers = [column.header for column in table.columns]
    return [dict(zip(headers, row, strict=True)) for row in table.cells()]


def test_the_bound_is_stored_without_ml_and_knows_what_is_fixed(design):
    cube = covariance_cube(design(observe={"noise": 0.1}, estimators=["simple", KNOWS_BETA, WRONG]))
    for name, fixed in (("simple", None), ("knows", {"beta": -0.5})):
        assert_allclose(
            cube["bound_s"].sel(estimator=name), deviations(bns.asymptotic_covariance(PAPER, DT, "ml", fixed=fixed))
        )
    assert cube["bound_s"].sel(estimator="wrong").isnull().all()


def test_no_estimator_passes_the_bound_and_ml_has_it_only_without_noise():
    def cube(**more):
        estimators = [{"name": name, "method": name} for name in ("ml", "simple", "trigonometric")]
        fields = {"name": "a", "seed": 1, "law": "ig", "parameters": PAPER_IG.params, "dt": DT, "observations": 300}
        return covariance_cube(Scenario.from_dict(fields | {"replications": 1, "estimators": estimators} | more))

    exact, noisy = cube(), cube(observe={"counts": 100}).sel(estimator="ml")
    assert (exact["generic_s"] >= exact["generic_bound_s"]).all()
    assert_allclose(exact["s"].sel(estimator="ml"), noisy["bound_s"])
    assert noisy["s"].isnull().all() and noisy["limit"].isnull().all()


def test_the_table_divides_by_the_bound_unless_that_is_zero(design, tmp_path):
    results = results_of(design(observations=[300, 1200], estimators=["simple", KNOWS_BETA]), tmp_path)
    table, bound = build(results, "bound"), deviations(bns.asymptotic_covariance(PAPER, DT, "ml"))
    formula, simulated = table.data.query("observations == 1200 and estimator == 'simple'")["ratio_rho"]
    rho = results.estimates["estimate"].sel(observations=1200, estimator="simple", parameter="rho")
    assert formula == pytest.approx(deviations(bns.asymptotic_covariance(PAPER, DT))[5] / bound[5])
    assert simulated == pytest.approx(float(rho.std(ddof=1)) * np.sqrt(1200) / bound[5])
    assert {row["λ"] for row in cells(table)} == {"bound is 0"} and table.data["ratio_lambda"].isna().all()
    assert cells(table)[2]["β"] == "fixed"
    assert "A bound of 0 means" in table.with_notes("")


def test_a_scenario_runs_where_the_bound_cannot_be_computed(design, tmp_path, monkeypatch):
    def refuse(self, theta, dt):
        raise bns.InputError("out of reach")

    monkeypatch.setattr(resolve_name(METHODS["ml"].path), "covariance", refuse)
    results = results_of(design(parameters={"lambda": 123}, observe={"noise": 0.1}), tmp_path)
    assert {row["ρ"] for row in cells(build(results, "bound"))} == {"–"}
    assert "whose bound is not known" in build(results, "bound").with_notes("")
    assert "maximum likelihood estimator does not apply" in descriptions.bound(results.scenario)


def test_cubes_without_the_bound_and_with_fewer_reasons_still_report(design, tmp_path):
    new = results_of(design(parameters={"lambda": 5000}), tmp_path)
    save_cube(new.covariance.drop_vars(["bound_covariance", "bound_s", "generic_bound_s"]), tmp_path / "covariance.nc")
    for cube, name in ((new.summary, "summary.nc"), (new.generic_summary, "summary_generic.nc")):
        save_cube(cube.sel(reason=slice(None, "no_jumps")), tmp_path / name)
    old = Results(tmp_path)
    assert all("s" in row and "bound of s" not in row for row in cells(build(old, "asymptotic")))
    assert "no positive autocorrelation" in cells(build(old, "failures"))[0]["failures by reason"]
    assert "no positive autocorrelation" in findings_of(old, mark_departures(old))[0].text


def test_the_reasons_of_likelihoods_are_listed_beside_them_alone(design, tmp_path):
    plain = results_of(design(), tmp_path / "plain")
    with_ml = results_of(replace(design(estimators=["simple", "ml"], replications=2), name="ml"), tmp_path / "ml")
    assert plain.summary["reason"].values[-1] == "no_jumps"
    both = across_scenarios([plain, with_ml], plain.scenario.stamp)[0]
    assert list(both["reason"].values) == [
        member.name.lower() for member in bns.Status if 0 < member < bns.Status.NO_PREMIUM
    ]
    assert both["failures"].sel(estimator="simple").notnull().all()
