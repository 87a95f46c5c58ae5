"""`observe: {implied: ...}`: what a config may say, and the warnings that it gets."""

import pytest

from bns.errors import InputError
from bns.montecarlo.design_warnings import design_warnings

INDEX = {"implied": "index", "maturity": "30/365"}
CASES = {"index": {"observe": {"implied": "index"}}, "call": {"observe": {"implied": "call"}}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observe": {"maturity": 1}}, "observe.maturity': it applies only to option prices"),
        ({"observe": {"premium": 0}}, "observe.premium': it applies only to option prices"),
        ({"observe": {"implied": "call"}}, "observe.maturity': missing"),
        ({"observe": INDEX | {"implied": "put"}}, "unknown kind of implied variance 'put'"),
        ({"observe": INDEX | {"implied": ["index", "call"]}}, "To compare kinds, use `cases`"),
        ({"observe": INDEX | {"counts": 100}}, "implied and counts"),
        ({"observe": INDEX | {"realised": 5}}, "implied and realised"),
        ({"observe": INDEX | {"intraday": 5}}, "implied and intraday"),
        ({"observe": INDEX | {"premium": [0, 64]}}, "at premium = 64, the pricing measure does not exist.*below 64"),
        ({"observe": {"maturity": 1}, "cases": CASES | {"exact": {}}}, "exact.observe.maturity"),
        ({"estimators": ["implied"]}, "implied needs option prices"),
        ({"estimators": ["implied"], "cases": {"a": {"observe": INDEX}, "b": {}}}, "in the case 'b', implied needs"),
        ({"observe": INDEX, "estimators": ["support"]}, "support needs the variance itself"),
        ({"observe": INDEX, "estimators": ["bipower"]}, "in place of `implied`"),
        ({"observe": INDEX, "estimators": [{"method": "simple", "measure": "call"}]}, "only implied can assume"),
        ({"observe": INDEX, "estimators": [{"method": "implied", "measure": "none"}]}, "only filter can ignore"),
        ({"observe": INDEX, "fixed": {"premium": 0}}, "of the estimator implied"),
        (
            {"observe": INDEX, "estimators": ["implied", {"method": "simple", "fixed": {"premium": 0}}]},
            "of the estimator implied",
        ),
        ({"observe": INDEX, "tests": {"t": {"premium": 0}}}, "only implied estimates the premium"),
        (
            {"observe": INDEX, "estimators": ["implied"], "fixed": {"premium": 0}, "tests": {"t": {"premium": 0}}},
            "no estimator can make this test",
        ),
    ],
)
def test_nonsense_is_refused(design, changes, message):
    with pytest.raises(InputError, match=message):
        design(**changes)


def test_the_premium_is_zero_by_default_and_fixed_for_implied_alone(design):
    study = design(observe=INDEX, estimators=["implied", "simple"], fixed={"premium": 0, "beta": -0.5})
    assert study.config_hash == design(
        observe={"premium": 0} | INDEX, estimators=["implied", "simple"], fixed={"premium": 0, "beta": -0.5}
    ).config_hash  # fmt: skip
    assert [study.known_to(name) for name in study.estimator_names] == [{"premium": 0, "beta": -0.5}, {"beta": -0.5}]


def test_warnings_say_what_is_taken_for_what(design):
    estimators = ["implied", {"method": "implied", "name": "as-index", "measure": "index"}, "simple", "filter"]
    study = design(observe={"maturity": "30/365"}, cases=CASES, estimators=estimators, observations=8000)
    taken, form = design_warnings(study)
    assert "the variance index is treated as V itself by simple." in taken and "noise" not in taken
    assert form.startswith("at case = call, as-index treats the call's implied variance as a variance index")


def test_a_noisy_index_is_no_measure_for_a_filter(design):
    study = design(observe=INDEX | {"noise": 0.1}, estimators=["implied", "filter"], observations=8000)
    (warning,) = design_warnings(study)
    assert "has noise, which implied does not allow for" in warning and not study.filters_with_measure
