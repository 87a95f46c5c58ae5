"""The keys `simulator` and `truth`: which parameters arrive, which true values follow, and what is refused."""

import json
import math

import jsonschema
import pytest
import yaml

from bns.errors import InputError
from bns.montecarlo.design_warnings import design_warnings
from bns.montecarlo.scenario import Scenario
from bns.present import descriptions
from bns.workflow.config.load import json_schema, load_study

SOURCE = """import random, sys
import numpy as np, pandas as pd
def simulate(rng, n, dt, **parameters): ...
def strict(rng, n, dt, kappa): ...
def truth(**p): return {}
"""


@pytest.fixture
def load(tmp_path):
    def load(keys, truth=None):
        (tmp_path / "mine.py").write_text(SOURCE.format(truth))
        section = "dt: 1/250, observations: 300, replications: 5" + (", truth: 'mine:truth'" if truth else "")
        simulator = "" if "simulator" in keys else "simulator: 'mine:simulate', "
        (tmp_path / "config.yaml").write_text(f"seed: 1\nscenarios:\n  a: {{{simulator}{section}, {keys}}}")
        return load_study([tmp_path / "config.yaml"]).scenarios["a"].scenario

    return load


def test_parameters_arrive_as_they_were_written_and_survive_storage(load, tmp_path):
    study = load("parameters: {k: [2, 2.5], m: 1e3, w: 2.0, h: 1/2}, cases: {a: null, b: {parameters: {m: -1, z: 0}}}")
    points = list(Scenario.from_json(study.to_json()).points.values())
    assert json.dumps(points[0].parameters) == '{"k": 2, "m": 1000, "w": 2.0, "h": 0.5}'
    assert json.dumps(points[-1].parameters) == '{"k": 2.5, "m": -1, "w": 2.0, "h": 0.5, "z": 0}'
    assert study.varied == ["m", "z"] and study.shape == (2, 2)
    jsonschema.validate(yaml.safe_load((tmp_path / "config.yaml").read_text()), json.loads(json_schema()))


@pytest.mark.parametrize(
    ("parameters", "wanted"),
    [
        ("kappa: 5, phi: -3, gamma: 2", {}),
        ("lambda: 5, zeta: 0.04", {"lambda": 5, "zeta": 0.04}),
        ("nu: 2, alpha: 4", {"nu": 2, "alpha": 4, "zeta": 0.5, "eta": 0.125}),
        ("zeta: 0.5, eta: 0.125", {"nu": 2, "alpha": 4, "zeta": 0.5, "eta": 0.125}),
        ("nu: 2, alpha: 4, zeta: 3", {"nu": 2, "alpha": 4, "zeta": 3}),
        ("zeta: 0.5, eta: 0", {"zeta": 0.5, "eta": 0}),
    ],
)
def test_true_values_go_by_name_and_are_completed_only_from_a_whole_pair(load, parameters, wanted):
    study = load(f"parameters: {{{parameters}}}")
    assert {name: at for name, at in study.last_point.truth_with_phi.items() if not math.isnan(at)} == wanted
    assert not design_warnings(study)


def test_a_function_replaces_the_names_and_the_report_says_what_has_no_true_value(load):
    keys = "parameters: {rho: -0.7, k: [1, 2]}, cases: {a: {parameters: {m: 1}}, b: null}"
    study = load(keys, "pd.Series({'mu': p.get('m'), 'beta': np.nan if p['k'] == 1 else 3, 'zeta': np.float32(0.5)})")
    assert [sorted(each) for each in study.true_values] == [
        ["mu", "zeta"],
        ["beta", "mu", "zeta"],
        ["zeta"],
        ["beta", "zeta"],
    ]
    assert not design_warnings(study)
    assert descriptions.true_values(study) == (
        "The true values of ζ, μ and β come from the function “mine:truth”. There is no true value for λ, η or ρ, nor "
        "for μ in the case “b”, nor for β at 2 of the 4 design points, and so no bias, RMSE or coverage."
    )


def test_warnings_name_a_rho_that_may_be_a_correlation_and_a_wrongly_fixed_value(load):
    leverage, fixed = design_warnings(load("parameters: {rho: -0.7, mu: 1}, fixed: {mu: 0, beta: 0}"))
    assert "not a correlation" in leverage and "fixes mu at 0, but the paths have 1" in fixed


@pytest.mark.parametrize(
    ("keys", "truth", "message"),
    [
        ("law: gamma", None, "key 'law': the simulator takes its place"),
        ("simulator: heston", None, "key 'simulator': 'heston' names no function"),
        ("simulator: 'mine:simulat'", None, "key 'simulator': .* Did you mean 'simulate'"),
        ("simulator: 'mine:strict', parameters: {kappa: 1, lambda: 5}", None, r'read parameters\["lambda"\]'),
        ("simulator: 'mine:strict', cases: {a: {parameters: {kappa: 1}}, b: null}", None, "case 'b', .*'kappa'"),
        ("simulator: 'mine:simulate', truht: 'mine:truth'", None, "Did you mean 'truth'"),
        ("parameters: {a/b: 1}", None, "key 'parameters.a/b': a parameter's name"),
        ("parameters: {noise: 1}", None, "its own use for the name noise"),
        ("cases: {a: {parameters: {bias_mcse: 1}}}", None, "key 'cases.a.parameters.bias_mcse': bns has its own use"),
        ("parameters: {k: [1, 2], K: [1, 2]}", None, "only in the case of its letters"),
        ("parameters: {k: euler}", None, "key 'parameters.k': 'euler' is not a number"),
        ("parameters: {k: [1, 2]}, cases: {a: {parameters: {k: 3}}}", None, "the scenario sweeps k"),
        ("parameters: {alpha: -1}", None, "alpha is taken for the model's alpha, which cannot be negative"),
        ("observe: {implied: index, maturity: 1}", None, "key 'observe.implied': bns cannot price options"),
        ("cases: {a: {observe: {implied: call}}}", None, "key 'cases.a.observe.implied': bns cannot price options"),
        ("observe: {realised: 1e6}", None, "past the limit of 100,000,000"),
        ("parameters: {k: [1]}", "p['kappa']", "key 'truth': at k = 1, mine:truth failed: KeyError"),
        ("level: 0.9", "sys.exit(1)", r"called sys.exit\(1\)"),
        ("level: 0.9", "[1]", "must return a dict"),
        ("level: 0.9", "{'lamda': 1}", "Did you mean 'lambda'"),
        ("level: 0.9", "{'mu': '1'}", "Give a finite number, or None"),
        ("level: 0.9", "{'mu': np.inf}", "Give a finite number, or None"),
        ("level: 0.9", "{'eta': -1}", "cannot be negative"),
        ("level: 0.9", "{'mu': random.random()}", "other values each time"),
    ],
)
def test_a_mistake_is_refused_at_its_key(load, keys, truth, message):
    with pytest.raises(InputError, match=message):
        load(keys, truth)


def test_a_law_has_no_use_for_truth(design):
    with pytest.raises(InputError, match="key 'truth': it is for your own `simulator`"):
        design(truth="mine:truth")
