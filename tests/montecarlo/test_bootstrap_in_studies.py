import numpy as np
import pytest
from configs import scenario, write_config
from example_models import DT, SLOW, values
from in_memory import estimate, results_of
from numpy.testing import assert_allclose, assert_array_equal

import bns
from bns.montecarlo.design_warnings import design_warnings
from bns.montecarlo.seeds import bootstrap_streams
from bns.workflow.config.load import load_study

BOOTSTRAP = {"method": "simple", "name": "bootstrap", "intervals": "bootstrap", "draws": 39}


def test_a_replication_gets_the_intervals_of_a_fit_in_any_batch(design):
    study = design(estimators=["quadratic", BOOTSTRAP])
    (together, paths), (alone, _) = estimate(study, range(4)), estimate(design(estimators=[BOOTSTRAP]), [3])
    assert_array_equal(together.lower[1, 3], alone.lower[0, 0])
    seed = bootstrap_streams(study.last_point)(3)
    expected = bns.fit(*paths[3], DT).conf_int(errors="bootstrap", draws=39, seed=seed)
    assert_array_equal(np.transpose([together.lower[1, 3, :6], together.upper[1, 3, :6]]), values(expected))
    assert_allclose(together.upper[0], together.estimate[0] + 1.959964 * together.std_error[0], 1e-6)
    assert_array_equal(together.estimate[1], estimate(design(), range(4))[0].estimate[0])


def test_the_coverage_is_that_of_the_stored_bounds(design, tmp_path):
    parameters = SLOW["gamma"].params
    study = design(parameters=parameters, observations=2500, replications=40, estimators=["simple", BOOTSTRAP])
    results, eta = results_of(study, tmp_path), SLOW["gamma"].law.eta
    cube = results.estimates.sel(moment="eta")
    covered = ((cube["moment_lower"] <= eta) & (eta <= cube["moment_upper"])).mean("replication")
    assert_allclose(results.generic_summary["coverage"].sel(parameter="eta"), covered)
    assert (cube["moment_lower"].sel(estimator="bootstrap") > 0).all()


def test_a_design_is_told_when_it_needs_the_bootstrap_and_when_that_fails(design):
    slow = {"parameters": SLOW["gamma"].params, "observations": 2500}
    assert "`intervals: bootstrap`" in design_warnings(design(**slow))[0]
    assert design_warnings(design(**slow, estimators=[BOOTSTRAP])) == []
    assert "the intervals of simple may" in design_warnings(design(**slow, estimators=["simple", BOOTSTRAP]))[0]
    assert "bootstrap" not in design_warnings(design(**slow, estimators=["lagged"]))[0]
    assert (
        "Use a longer horizon." in design_warnings(design(**slow | {"observations": 1000}, estimators=[BOOTSTRAP]))[-1]
    )
    assert "observed exactly" in design_warnings(design(**slow, estimators=[BOOTSTRAP], observe={"noise": 0.1}))[0]


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        ({"method": "lagged", "intervals": "bootstrap"}, "assumes a variance without noise"),
        ({"method": "simple", "draws": 99}, "Add `intervals: bootstrap`"),
        ({"method": "simple", "errors": "bootstrap"}, "intervals: bootstrap"),
        ({"method": "simple", "intervals": "boot"}, "bootstrap"),
        (BOOTSTRAP | {"draws": 10}, "at least 39"),
    ],
)
def test_a_bootstrap_that_cannot_run_is_refused_with_the_config(design, estimator, message):
    with pytest.raises(bns.InputError, match=message):
        design(estimators=[estimator])


@pytest.mark.filterwarnings("ignore::bns.BNSWarning")
@pytest.mark.parametrize(("law", "observations"), [("gamma", 2500), ("ig", 2500), ("gamma", 50_000)])
def test_auto_gives_a_replication_the_default_intervals_of_a_fit(tmp_path, law, observations):
    auto = {"method": "simple", "law": "auto", "intervals": "auto", "draws": 39}
    section = scenario(law=law, observations=observations, estimators=[auto])
    section["parameters"] = bns.Model(SLOW[law].law, 10).params
    study = load_study([write_config(tmp_path, a=section)]).scenarios["a"].scenario
    batch, paths = estimate(study, [3])
    fit = bns.fit(*paths[0])
    expected = fit.generic_conf_int(draws=39, seed=bootstrap_streams(study.last_point)(3))
    assert fit.interval_kind == ("bootstrap" if observations == 2500 else "model")
    assert_allclose([batch.lower[0, 0, 6:], batch.upper[0, 0, 6:]], np.transpose([expected["zeta"], expected["eta"]]))


@pytest.mark.filterwarnings("ignore::bns.BNSWarning")
def test_auto_gives_a_filter_the_law_that_a_fit_chooses(design):
    auto = {"method": "filter", "law": "auto", "intervals": "auto"}
    study = design(parameters=bns.Model(bns.Gamma(1, 25), 25).params, observations=400, estimators=[auto])
    batch, paths = estimate(study, [0])
    fit = bns.fit(paths[0][0])
    assert_allclose([batch.lower[0, 0, 2], batch.upper[0, 0, 2]], fit.conf_int()["lambda"])
    assert np.isnan(batch.estimate[0, 0, :2]).all()
