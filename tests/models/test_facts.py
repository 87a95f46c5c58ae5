import pytest
from example_models import PAPER

import bns
from bns.models.facts import implied_facts


def test_the_annual_facts_are_the_moments_of_a_step_of_one_year():
    facts, mean = implied_facts(bns.Gamma, PAPER.theta), bns.moment(PAPER, 1, 1, 0)
    assert facts["annual_mean"] == pytest.approx(mean) == pytest.approx(0.156)
    assert facts["annual_volatility"] ** 2 == pytest.approx(bns.moment(PAPER, 1, 2, 0) - mean**2)
