import numpy as np
import pytest
from example_models import DT, models
from hypothesis import given
from scipy import special

import bns
from bns.models.laws import Law
from bns.models.levy.innovation import Innovation


@given(models(least_decay=-4, most_decay=0.7))
def test_the_cumulant_function_has_the_cumulants_and_the_exponent_of_the_driver(model):
    law, u = model.law, (-2 + 3j) * model.law.zeta / model.law.eta
    assert law.cumulant_function(0.0, 6)[1:] == pytest.approx([law.cumulant(n) for n in range(1, 7)], rel=1e-12)
    value, slope = law.cumulant_function(u, 1)
    assert u * slope == pytest.approx(law.driver_exponent(u, law.zeta, law.eta)[0], rel=1e-12)
    assert (law.cumulant_function(u * (1 + 1e-7), 0)[0] - value) / (1e-7 * u) == pytest.approx(slope, rel=1e-5)


@given(models(least_decay=-4, most_decay=0.7))
def test_the_law_has_mass_one_and_gives_the_jumps_their_cumulants(model):
    lam_dt, innovation = model.lam * DT, Innovation(model.law, model.lam * DT)
    low, high = innovation.span(20)
    u = np.exp(np.arange(np.log(low), np.log(2 * high), 0.1))
    found = innovation.given(u, 3)
    masses = np.exp(found.log_density)[:, None] * u[:, None] * 0.1 * found.weights
    first, second, third = ((masses * (u[:, None] + found.nodes) ** n).sum() for n in (1, 2, 3))
    cumulants = [first, second - first**2, third - 3 * second * first + 2 * first**3]
    assert masses.sum() + innovation.atom == pytest.approx(1, abs=1e-8)
    assert cumulants == pytest.approx([n * lam_dt * model.law.cumulant(n) for n in (1, 2, 3)], rel=1e-5)


@pytest.mark.parametrize("lam_dt", [0.004, 0.1, 2])
def test_the_density_keeps_its_digits_far_into_the_tail(lam_dt):
    """For the gamma law, U is a negative binomial number of exponential terms with the rate α/γ."""
    nu, alpha, decay = 1.95, 65, np.exp(-lam_dt)
    u = np.geomspace(1e-5, 1.2, 30)
    z = alpha * u * (1 / decay - 1)
    expected = np.log(nu * decay**nu * z / u * special.hyp1f1(1 - nu, 2, -z)) - alpha * u
    assert Innovation(bns.Gamma(nu, alpha), lam_dt).given(u, 0).log_density == pytest.approx(expected, abs=1e-7)


def test_a_law_without_a_cumulant_function_is_told_so(monkeypatch):
    monkeypatch.setattr(bns.Gamma, "cumulant_function", Law.cumulant_function)
    with pytest.raises(bns.InputError, match="defines no cumulant_function"):
        bns.log_likelihood(bns.Model(bns.Gamma(2, 50), 10), [0.01])
