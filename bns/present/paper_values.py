"""The design and the printed results of Section 4 of Hubalek and Posedel's paper. They serve only for comparison."""

import math

from bns.montecarlo.procedures import DEFAULT_INFERENCE, EstimatorChoice
from bns.montecarlo.scenario import Scenario

PARAMETERS = {"nu": 2.56, "alpha": 64, "lambda": 256, "mu": 1.2, "beta": -0.5, "rho": -0.1}
DT, OBSERVATIONS = 1 / 250, 8000
# Values are given as text where the number of printed digits matters.
S = ("4.86", "125", "650", "7.36", "253", "0.526")
R_UPPER_TRIANGLE = (0.89, 0.41, 0.03, 0.09, -0.02, 0.4, 0.03, 0.09, -0.03, 0.06, 0.22, 0, -0.75, 0.06, -0.57)
FACTS = {
    "jumps_a_day": "2.6",
    "mean_jump": "0.0156",
    "mean_variance": "0.04",
    "root_mean_variance": "0.20",
    "half_life_days": "0.5",
    "annual_mean": "0.256",
    "annual_volatility": "0.20",
}
MISPRINTS = ("half_life_days", "annual_mean", "annual_volatility")  # docs/method.md explains each.


def is_the_paper(scenario: Scenario) -> bool:
    """Tell whether a scenario has the paper's design, whatever its name, seed and number of replications."""
    if (
        scenario.sweep
        or scenario.observe
        or scenario.origin_of_paths != "gamma"
        or scenario.inference != DEFAULT_INFERENCE
    ):
        return False
    point = scenario.points[()]
    given = (*point.model.params.values(), point.dt, point.observations)
    same = map(math.isclose, given, (*PARAMETERS.values(), DT, OBSERVATIONS))
    return all(same) and scenario.estimators == [EstimatorChoice("simple", "simple")]
