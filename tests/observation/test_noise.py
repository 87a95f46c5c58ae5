import numpy as np
import pytest
from example_models import Z
from scipy import stats

from bns.observation.noise import Counts, Multiplicative


@pytest.mark.parametrize("noise", [Counts(100), Multiplicative(0.3)])
def test_noise_has_its_stated_moments(noise):
    seen = noise.observe(np.full(400_000, 0.04), np.random.default_rng(1))
    for order in range(1, 5):
        assert abs(np.mean(seen**order) - noise.moment(order)(0.04)) < Z * stats.sem(seen**order)
