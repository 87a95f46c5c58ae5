"""The keys of a simulation chapter: cases, tests, the level, options, the style and the notebook."""

import json
import re

import jsonschema
import pytest
import yaml

from bns import InputError
from bns.cli.main import main
from bns.workflow.config.load import json_schema, load_study

TEXT = """seed: 1
scenarios:
  mine:
    law: gamma
    parameters: {nu: 2.56, alpha: 64, lambda: 256, mu: 1.2, beta: -0.5, rho: [0, -0.1]}
    dt: 1/250
    observations: 8000
    replications: 100
"""
OWN = "estimators: [{method: 'own:fit', options: %s}]"


@pytest.fixture
def load(tmp_path):
    (tmp_path / "own.py").write_text("def fit(x, v, dt, law, lags=1): ...\ndef anything(x, v, dt, law, **options): ...")

    def load(*lines, text=TEXT):
        (tmp_path / "study.yaml").write_text(text + "".join(f"    {line}\n" for line in lines))
        return load_study([tmp_path / "study.yaml"])

    return load


@pytest.mark.parametrize(
    ("line", "key", "message"),
    [
        ("cases: {a: {dt: 0}}", "cases.a.dt", "positive"),
        ("cases: {a: {lambda: 5}}", "cases.a.lambda", "unknown key"),
        ("cases: {a: {replications: 5}}", "cases.a.replications", "unknown key"),
        ("cases: {a: {parameters: {lamda: 5}}}", "cases.a.parameters.lamda", "Did you mean 'lambda'"),
        ("cases: {a: {parameters: {delta: 5}}}", "cases.a.parameters", "no parameter 'delta'"),
        ("cases: {a: {parameters: {zeta: 5}}}", "cases.a.parameters", "not a mixture"),
        ("cases: {a: {parameters: {rho: 0}}}", "cases.a.parameters.rho", "the scenario sweeps rho"),
        ("cases: {a: {observations: [100, 200]}}", "cases.a.observations", "a case takes one value"),
        ("cases: {a: {observe: {noise: 1, counts: 1}}}", "cases.a.observe", "Keep one"),
        ("cases: {a: {dt: 1000}}", "dt", "at case = a, rho = 0, lambda dt"),
        ("cases: [a, b]", "cases", "needs names and values"),
        ("cases: {}", "cases", "empty"),
        ('cases: {"a\\nb": {}}', r"cases.a\\nb", "one line"),
        (f"cases: {{{', '.join(f'c{i}: ' for i in range(101))}}}", "cases", "past the limit of 100"),
        ("level: 95", "level", "such as 0.95"),
        ("level: 0.05", "level", "such as 0.95"),
        ("tests: {a: {roh: 0}}", "tests.a", "Did you mean 'rho'"),
        ("tests: {a: {rho: zero}}", "tests.a.rho", "not a number"),
        ("tests: {a: {lambda: 0}}", "tests.a", "lambda must be positive"),
        ("tests: {a: {}}", "tests.a", "such as {rho: 0}"),
        ("tests: {rho: 0}", "tests.rho", "such as {rho: 0}"),
        ("tests: {a: j}", "tests.a", "only gmm"),
        ("tests: {a: lr}\n    estimators: [ml]", "tests.a", "fixed values of filter or ml"),
        ("tests: {a: {beta: 0}}\n    fixed: {beta: 0}", "tests.a", "no estimator can make"),
        ("tests: {a: {zeta: 1, eta: 1}}\n    fixed: {nu: 2}", "tests.a", "no estimator can make"),
        ("tests: {a: {delta: 1}}", "tests.a", "Its own are nu and alpha"),
        ("estimators: [{method: simple, name: ../up}]", "estimators.name", "not safe in a path"),
        ("estimators: [{method: simple, law: normal}]", "estimators.law", "unknown law"),
        ("estimators: [{method: support, law: ig}]", "estimators", "[Gg]amma"),
        ("estimators: [{method: simple, law: ig}]\n    fixed: {nu: 2}", "fixed", "simple assumes the ig law"),
        ("estimators: [support]\n    cases: {a: {observe: {noise: 1}}}", "estimators", "in the case 'a', support"),
        ("estimators: [{method: simple, intervals: bootstrap}]\n    level: 0.999", "estimators", "at least 1,999"),
        ("estimators: [{method: simple, options: {lags: 3}}]", "estimators.options", "simple is built in"),
        (OWN % "{lag: 3}", "estimators", "unexpected keyword argument 'lag'"),
        (OWN % "{dt: 3}", "estimators", "multiple values for argument 'dt'"),
        (OWN % "{fixed: 3}", "estimators.options", "a key of its own"),
        (OWN % "{lags: .inf}", "estimators.options", "not finite"),
        (OWN % "[3]", "estimators.options", "such as {lags: 3}"),
        ("notebook: absent.ipynb", "notebook", "No such file.*bns init --notebook"),
        ("notebook: own.py", "notebook", "not a Jupyter notebook"),
    ],
)
def test_a_bad_value_names_its_scenario_and_key(load, line, key, message):
    with pytest.raises(InputError, match=rf"scenario 'mine', key '{key}': .*{message}"):
        load(line)


def test_a_scenario_may_leave_out_what_every_case_gives(load):
    text = re.sub(r"    dt: .*\n|lambda: 256, ", "", TEXT)
    cases = ["cases:", "  007: {dt: 1/50, parameters: {lambda: 5}}"]
    cases.append("  no: {dt: 1/250, observations: 500, parameters: {lambda: 9, zeta: 0.1, eta: 0.01}}")
    study = load(*cases, text=text)
    jsonschema.validate(yaml.load(study.documents[0].text, yaml.BaseLoader), json.loads(json_schema()))
    scenario = study.scenarios["mine"].scenario
    assert (scenario.dt, scenario.observations, list(scenario.parameters)) == (None, None, ["mu", "beta", "rho"])
    points = scenario.points
    assert points[0, 1].sweep == {"case": "007", "rho": -0.1}
    assert (points[0, 1].dt, points[0, 1].observations, points[0, 1].truth["zeta"]) == (0.02, 8000, 0.04)
    assert (points[1, 0].model.lam, points[1, 0].observations, points[1, 0].truth["zeta"]) == (9, 500, 0.1)
    with pytest.raises(InputError, match=r"key 'cases\.third\.dt': missing"):
        load(*cases, "  third: {parameters: {lambda: 1}}", text=text)


def test_an_estimator_may_have_any_name_and_its_files_have_safe_ones(load):
    names = ["OLS (2 lags)", "OLS [2 lags]", "λ", "50% & $x$ {y}", "plain_1.b"]
    entries = json.dumps([{"method": "simple", "name": name} for name in names])
    scenario = load(f"estimators: {entries}").scenarios["mine"].scenario
    slugs = [choice.slug for choice in scenario.estimators]
    assert scenario.estimator_names == names and len(set(slugs)) == len(names) and slugs[-1] == "plain_1.b"
    assert all(re.fullmatch(r"[A-Za-z0-9_.-]+", slug) for slug in slugs)


def test_an_option_is_text_only_where_it_is_quoted_or_no_number(load):
    given = "{a: 010, b: 1e-3, c: 1/4, d: '3', e: no, f: 'no', g: [1, 2.0, x], h: {i: null}, j: -2, k: 1e2}"
    (choice,) = load(OWN.replace("fit", "anything") % given).scenarios["mine"].scenario.estimators
    expected = {"a": 10, "b": 0.001, "c": 0.25, "d": "3", "e": False, "f": "no", "g": [1, 2.0, "x"], "h": {"i": None}}
    assert repr(choice.options) == repr(expected | {"j": -2, "k": 100.0})


@pytest.mark.parametrize(
    ("style", "settings", "message"),
    [
        ("{width: 84}", "", r"'style.width': 84 is out of range.*inches"),
        ("{titles: maybe}", "", r"'style.titles': must be true or false"),
        ("{file: absent}", "", r"'style.file': cannot read the style file"),
        ("{file: mine}", "# a comment\n\nfont.sise: 8", r"mine, line 3: .*Did you mean 'font.size'"),
        ("{file: mine}", "font.size 8", r"line 1: a setting needs a colon"),
        ("{file: mine}", "font.size: 8\nlines.linewidth: thick", r"line 2: .*lines.linewidth.*'thick'"),
        ("{file: mine}", "text.usetex: True", r"line 1: with text.usetex"),
    ],
)
def test_a_bad_style_names_its_key_and_line(load, tmp_path, style, settings, message):
    (tmp_path / "mine").write_text(settings)
    with pytest.raises(InputError, match=message):
        load(text=f"style: {style}\n{TEXT}")


def test_a_style_changes_no_hash_and_a_missing_font_is_named(load, tmp_path):
    (tmp_path / "mine").write_text("\ufeff# ours\r\nfont.family: No Such Font\r\n")
    study = load(text="style: {file: mine, width: 3.3}\n" + TEXT)
    assert study.scenarios["mine"].scenario.config_hash == load().scenarios["mine"].scenario.config_hash
    (style,), (warning,) = study.styles.values(), study.warnings
    assert (style.settings, style.width) == ("font.family: No Such Font", 3.3) and "fonts" in warning


def test_init_writes_a_notebook_and_overwrites_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["init", "--notebook"]) == 0
    assert load_study([tmp_path / "config.yaml"]).scenarios["first-study"].notebook == tmp_path / "chapter.ipynb"
    (tmp_path / "chapter.ipynb").write_text("edited")
    (tmp_path / "config.yaml").write_text("edited")
    assert main(["init", "--notebook"]) == 1 and main(["init", "--notebook", "other.ipynb"]) == 0
    assert 'notebook: "other.ipynb"' in capsys.readouterr().out
    assert (tmp_path / "chapter.ipynb").read_text() == (tmp_path / "config.yaml").read_text() == "edited"
