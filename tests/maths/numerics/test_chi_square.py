import pytest
from scipy import stats

from bns.maths.numerics.chi_square import chi_square_tail


@pytest.mark.parametrize("freedom", range(1, 11))
def test_chi_square_tail(freedom):
    for statistic in (0, 0.3, 9, 200):
        assert chi_square_tail(statistic, freedom) == pytest.approx(stats.chi2.sf(statistic, freedom), rel=1e-10)
