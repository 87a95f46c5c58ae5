"""The half-width of a 95% normal interval, in standard errors."""

from statistics import NormalDist

Z95 = NormalDist().inv_cdf(0.975)
