import json
import re

import jsonschema
import pytest
import yaml
from configs import scenario, write_config
from hypothesis import given
from hypothesis import strategies as st

from bns import InputError
from bns.montecarlo.design_warnings import design_warnings
from bns.numbers import parse_number
from bns.shipped import ROOT
from bns.workflow.config.load import json_schema, load_study

SHIPPED = sorted([*ROOT.glob("config/**/*.yaml"), *ROOT.glob("docs/examples/plugin.yaml")])
TEXT = """seed: 1
scenarios:
  mine:  # ν = 2.56
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: -0.1}
    dt: 1/250
    observations: 8000
    replications: 10000
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "study.yaml").write_bytes(text.encode(encoding))
        return next(iter(load_study([tmp_path / "study.yaml"]).scenarios.values())).scenario

    return load


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("1/250", "4e-3", "utf-8"),
        ("10000", "1e4", "utf-8-sig"),
        ("10000", "10_000", "utf-16"),
        ("8000", "08000", "utf-16-be"),
        ("\n", "\r\n", "utf-16-le"),
        ("10000", "10000\n    batch_size: 7\n    keep_paths: true\n    estimators: [simple]", "utf-8"),
    ],
)
def test_other_spellings_give_the_same_scenario(load, old, new, encoding):
    assert load(TEXT.replace(old, new), encoding).config_hash == load(TEXT).config_hash


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replications", "replicatons", r"line 8, scenario 'mine', key 'replicatons'.*Did you mean 'replications'"),
        ("lambda", "lamda", r"key 'parameters.lamda'.*Did you mean 'lambda'"),
        ("law: gamma", "law: gamma\n    law: ig", r"'mine', key 'law': given twice, also on line 4"),
        ("law: gamma", "law: ig", r"'mine', key 'parameters'.*no parameter 'nu'"),
        ("alpha: 64", "zeta: 0.04", "not a mixture"),
        ("nu: 2.56", "nu: -1", r"key 'parameters.nu'.*Give a positive number"),
        ("mu: 1.2", "mu: .nan", "not finite"),
        ("1/250", "1/0", "divides by zero"),
        ("1/250", "[]", "the list is empty"),
        ("1/250", "[0.004, 1/250]", "1/250 appears twice in the list"),
        ("8000", "80.5", "not a whole number"),
        ("8000", "1e12", "past the limit"),
        ("nu: 2.56", "nu: 1e9", "jumps, past the limit"),
        ("8000", str(list(range(10, 1020))), "1,010 points, past the limit"),
        ("10000", "1e9\n    batch_size: 1", "Raise batch_size"),
        ("mine", "../up", "not safe in a path"),
        ("mine", "index.html", "reserved"),
        ("seed: 1\n", "", "key 'seed': missing"),
        ("    dt: 1/250\n", "", "key 'dt': missing"),
        ("    dt", "\tdt", "Indent with spaces"),
        ("10000", "10\n    estimators: [gmmm]", "Did you mean 'gmm'"),
        ("10000", "10\n    estimators: [gmm, gmm]", "appears twice"),
        ("10000", "10\n    estimators: ['absent:fit']", "cannot import absent:fit"),
        ("10000", "10\n    estimators: [bipower]", "intraday"),
        ("10000", "10\n    estimators: [support]\n    observe: {counts: 9}", "without noise"),
        ("10000", "10\n    fixed: {betta: 0}", "key 'fixed'.*Did you mean 'beta'"),
        ("seed: 1", "seed: &a [*a]", "alias"),
        ("nu: 2.56", "nu: 2,56", r"line 5.*key 'parameters.nu': 2,56 has a decimal comma. Write 2\.56"),
        ("1.2, beta: -0.5", "-0,5, beta: -0,5", r"key 'parameters.mu': -0,5 has a decimal comma. Write -0\.5"),
        ("-0.1}", "-1,5e-3}", r"key 'parameters.rho'.*decimal comma. Write -1\.5e-3"),
        ("alpha: 64", "alpha: 1,000,000", "between its thousands. Write 1000000"),
        ("alpha: 64", "alpha: 1.234,5", r"decimal comma. Write 1234\.5"),
        ("1/250", "0,004", r"key 'dt': 0,004 has a decimal comma. Write 0\.004"),
        ("1/250", "\n      - 0,004", "key 'dt'.*decimal comma"),
        ("1/250", "[0,004, 0,008]", "0,004 in a list is the two values 0 and 004"),
        ("8000", "8,000", "key 'observations'.*between its thousands.*Write 8000"),
        ("8000", "500,1000,2000", "a sweep in brackets"),
        ("10000", "10\n    fixed: {beta: -0,5}", "key 'fixed.beta'.*decimal comma"),
        ("10000", "10\n    observe: {noise: 0,4}", "key 'observe.noise'.*decimal comma"),
        ("10000", "10\n    observe:\n      noise: 0,4", "key 'observe.noise'.*decimal comma"),
    ],
)
def test_an_error_names_the_file_the_place_and_the_remedy(load, old, new, message):
    with pytest.raises(InputError, match=rf"study\.yaml.*{message}"):
        load(TEXT.replace(old, new))


@pytest.mark.parametrize(
    ("written", "values", "doubt"),
    [
        ("[2,56]", [2, 56], "2,56"),
        ("[1,5, 2,75]", [1, 5, 2, 75], "1,5"),
        ("[2, 56]", [2, 56], None),
        ("[2,4,8]", [2, 4, 8], None),
        ("[2.5,4]", [2.5, 4], None),
    ],
)
def test_a_list_that_may_be_a_decimal_comma_stays_a_sweep_with_a_warning(tmp_path, written, values, doubt):
    (tmp_path / "study.yaml").write_text(TEXT.replace("nu: 2.56", f"nu: {written}").replace("8000", "[500,1000]"))
    study = load_study([tmp_path / "study.yaml"])
    assert study.scenarios["mine"].scenario.parameters["nu"] == values
    assert re.findall(r"key '(\S+)': (\S+) in a list", "".join(study.warnings)) == (
        [("parameters.nu", doubt)] if doubt else []
    )


def test_names_that_differ_in_case_collide(tmp_path):
    with pytest.raises(InputError, match="collide"):
        load_study([write_config(tmp_path, mine=scenario(), Mine=scenario())])


def test_either_parameterisation_gives_the_same_model(load):
    other = load(TEXT.replace("nu: 2.56, alpha: 64", "zeta: 0.04, eta: 0.000625"))
    assert other.points[()].model.params == pytest.approx(load(TEXT).points[()].model.params)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [("lambda: 256", "lambda: 2500", "lambda dt = 10,"), ("nu: 2.56", "nu: 0.001", "only 8.19 jumps")],
)
def test_a_poor_design_gets_a_warning_with_its_figure(load, old, new, message):
    assert design_warnings(load(TEXT)) == []
    assert message in design_warnings(load(TEXT.replace(old, new)))[0]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_number_reads_back(value):
    assert parse_number(repr(value)) == value


@pytest.mark.parametrize("file", SHIPPED, ids=lambda file: file.name)
def test_shipped_configs_load_and_fit_the_schema(file):
    assert any(load_study([file]).analyses.values())
    jsonschema.validate(yaml.safe_load(file.read_text()), json.loads(json_schema()))


def test_the_published_schema_is_current_and_each_key_is_documented():
    assert (ROOT / "config/schema.json").read_text() == json_schema(), "run: bns schema > config/schema.json"
    schema, manual = json.loads(json_schema()), (ROOT / "config/README.md").read_text()
    keys = {key for section in (schema, *schema["$defs"].values()) for key in section["properties"]}
    assert keys - set(re.findall(r"`(\w+)`", manual)) == set()
