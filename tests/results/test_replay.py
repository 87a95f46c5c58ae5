import netCDF4
from in_memory import results_of

from bns.results.cubes import Results
from bns.results.own_estimators import available_estimators
from bns.results.replay import replay


def difference(results):
    with results.estimates, available_estimators(results) as available:
        return replay(results, results.scenario.last_point, 1, available).difference


def test_a_replay_checks_the_bounds_of_a_bootstrap(design, tmp_path):
    study = design(estimators=[{"method": "simple", "intervals": "bootstrap", "draws": 39}])
    assert difference(results_of(study, tmp_path)) == ""
    with netCDF4.Dataset(tmp_path / "estimates.nc", "a") as cube:
        cube["moment_upper"][0, 1, 1] *= 2
    assert difference(Results(tmp_path)) == "moment_upper differs by up to 5.0e-01 relative"
