import json
import re

import jsonschema
import pytest
import yaml
from configs import scenario, write_config
from hypothesis import given
from hypothesis import strategies as st

from bns import InputError
from bns.numbers import parse_number
from bns.shipped import ROOT
from bns.study.config.load import load_study
from bns.study.config.schema import json_schema
from bns.study.design.advice import advise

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
        return next(iter(load_study([tmp_path / "study.yaml"]).entries.values())).scenario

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
        ("1/250", "[0.004, 1/250]", "twice in the sweep"),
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
    ],
)
def test_an_error_names_the_file_the_place_and_the_remedy(load, old, new, message):
    with pytest.raises(InputError, match=rf"study\.yaml.*{message}"):
        load(TEXT.replace(old, new))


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
    assert advise(load(TEXT)) == []
    assert message in advise(load(TEXT.replace(old, new)))[0]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_number_reads_back(value):
    assert parse_number(repr(value)) == value


@pytest.mark.parametrize("file", SHIPPED, ids=lambda file: file.name)
def test_shipped_configs_load_and_fit_the_schema(file):
    assert load_study([file]).entries
    jsonschema.validate(yaml.safe_load(file.read_text()), json.loads(json_schema()))


def test_the_published_schema_is_current_and_each_key_is_documented():
    assert (ROOT / "config/schema.json").read_text() == json_schema(), "run: bns schema > config/schema.json"
    schema, manual = json.loads(json_schema()), (ROOT / "config/README.md").read_text()
    keys = {key for section in (schema, *schema["$defs"].values()) for key in section["properties"]}
    assert keys - set(re.findall(r"`(\w+)`", manual)) == set()
