import numpy as np
import pytest
from example_models import DT, PAPER

import bns
from bns.numerics.hac import hac_covariance

PATH = bns.simulate(PAPER, 2000, DT, seed=1)


def test_hac_is_close_to_the_parzen_sum():
    terms = PATH.v[None, :1600] - PATH.v[:1600].mean()
    x = np.abs(np.arange(-1599, 1600)) / 40
    kernel = np.where(x < 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * np.maximum(1 - x, 0) ** 3)
    expected = kernel @ np.correlate(terms[0], terms[0], "full") / (1600 * (1600 - kernel.sum()))
    assert hac_covariance(terms)[0, 0] == pytest.approx(expected, rel=1 / 20**2)  # the discrete kernel's error
