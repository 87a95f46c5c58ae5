"""Fisher's information and the efficiency bound."""

import math
from dataclasses import replace

import numpy as np
import pytest
from example_models import DT, PAPER, PAPER_IG, SLOW, Z, deviations

import bns
from bns.estimators.likelihood.exact_density import innovations
from bns.estimators.likelihood.information import fisher_information, scores
from bns.observation.sample import Sample

# The roots of the inverse information's diagonal, from an independent prototype's scores on 4 million simulated steps.
REFERENCE = [
    (PAPER_IG, [0.2469, 8.02, 91.66, 6.284, 226.7, 0.5176]),
    (replace(PAPER_IG, lam=25, rho=-1), [0.2677, 19.33, 0.5279, 5.163, 156.2, 1.415]),
]


@pytest.mark.parametrize(("model", "expected"), REFERENCE)
def test_the_bound_meets_the_reference(model, expected):
    assert deviations(bns.asymptotic_covariance(model, DT, "ml")) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("model", [PAPER, PAPER_IG, replace(PAPER, lam=8.5, rho=-0.7), SLOW["ig"]])
def test_simulated_scores_have_mean_zero_and_the_information_as_covariance(model):
    n, first = 100_000, int(model.law.finite_activity)
    path = bns.simulate(model, n, DT, seed=1)
    u = innovations(Sample.of_path(path.x, path.v, DT), math.exp(-model.lam * DT), model.law.finite_activity)
    slopes = scores(model, DT, path.x, path.v[:-1], u, 5)[first:]
    assert (np.abs(slopes.mean(axis=1)) < Z * slopes.std(axis=1) / math.sqrt(n)).all()
    batches = slopes.reshape(len(slopes), 100, -1)  # The products persist with V.
    products = np.einsum("ibn,jbn->bij", batches, batches) / batches.shape[2]
    misses = products.mean(axis=0) - fisher_information(model, DT)[first:, first:]
    assert (np.abs(misses) < Z * products.std(axis=0) / 10).all()


@pytest.mark.parametrize("model", [PAPER_IG, replace(PAPER_IG, lam=1), replace(PAPER, lam=500, rho=-0.7)])
def test_no_estimator_beats_it(model):
    bound, other = (np.asarray(bns.asymptotic_covariance(model, DT, method)) for method in ("ml", "quadratic"))
    sizes = deviations(other)
    assert np.linalg.eigvalsh((other - bound) / np.outer(sizes, sizes)).min() > -1e-3


@pytest.mark.parametrize("fixed", [{"lambda": 256}, {"delta": 0.32, "beta": -0.5}])
def test_fixed_parameters_leave_the_information_of_the_others(fixed):
    free, held = (bns.asymptotic_covariance(PAPER_IG, DT, "ml", fixed=each) for each in (None, fixed))
    kept = ~free.index.isin(list(fixed))
    expected = np.linalg.inv(np.linalg.inv(free)[np.ix_(kept, kept)])
    assert np.asarray(held.loc[kept, kept]) == pytest.approx(expected, rel=1e-6)
    assert not np.asarray(held.loc[~kept]).any()


@pytest.mark.parametrize(("nu", "exact"), [(2.56, ["lambda"]), (0.9, ["lambda", "mu"])])
def test_what_steps_without_a_jump_reveal_has_no_variance(nu, exact):
    bound = bns.asymptotic_covariance(replace(SLOW["gamma"], law=bns.Gamma(nu, 64)), DT, "ml")
    assert list(bound.index[np.diag(bound) == 0]) == exact


def test_the_drifts_information_holds_the_whole_mean_of_one_over_v():
    model = bns.Model(bns.Gamma(1.05, 30), lam=0.1)  # Hardly a step has a jump, and most of that mean is below 1e-6.
    assert fisher_information(model, DT)[3, 3] == pytest.approx(DT * 30 / 0.05, rel=0.002)


@pytest.mark.parametrize("model", [replace(PAPER_IG, lam=5000), replace(PAPER_IG, lam=500, rho=-5)])
def test_it_gives_no_number_where_the_quadrature_fails(model):
    assert np.isnan(fisher_information(model, DT)).all()
