"""`bns fit --scenario`. Its configs are read by PyYAML itself, and by the loader of `bns run`."""

import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from example_models import DT
from in_memory import estimate
from market import TABLE
from scipy import special

import bns
from bns.cli.main import main
from bns.workflow.config.load import load_study

MODEL = bns.Model(bns.Gamma(3, 60), 60, 0.3, -0.5, -0.05)
VOLATILITY = "data.csv --price Close --volatility Vol --percent"


@pytest.fixture
def written(fit):
    """The fit's JSON, the scenario as `bns run` loads it, and the config's comments."""

    def written(table, arguments):
        table.to_csv("data.csv", index=False)
        result = fit(f"{arguments} --scenario study.yaml")
        assert isinstance(result, dict), result
        (entry,) = load_study([Path("study.yaml")]).scenarios.values()
        lines = Path("study.yaml").read_text(encoding="utf-8").splitlines()
        return result, entry.scenario, " ".join(line[1:].strip() for line in lines if line.startswith("#"))

    return written


@pytest.fixture
def no_fit(monkeypatch):
    monkeypatch.setattr("bns.cli.fit.analyse", lambda request: pytest.fail("the fit began"))


def test_the_scenario_is_the_fit_to_the_bit_and_runs(written):
    table = TABLE.assign(Vol=TABLE["Vol"].mask(TABLE.index == 100))
    options = "--law ig --method quadratic --fixed beta=-0.5 --dt 1/252 --intervals robust"
    result, study, comments = written(table, f"{VOLATILITY} {options}")
    assert study.parameters == result["estimates"]
    assert (study.name, study.law, study.dt, study.observations) == ("fitted-study", "ig", 1 / 252, 397)
    (choice,) = study.estimators
    assert (choice.method, choice.fixed, choice.errors, study.observe) == ("quadratic", {"beta": -0.5}, "robust", {})
    assert result["warnings"] and all(warning in comments for warning in result["warnings"])
    assert "cost the fit 2 steps" in comments and study.replications == 1000
    assert estimate(study, range(2))[0].status.tolist() == [[0, 0]]


def test_the_scenario_takes_the_kind_of_intervals_that_the_fit_chose(written):
    result, study, _ = written(TABLE, VOLATILITY)
    assert result["interval_kind"] == "bootstrap" and study.estimators[0].draws == result["bootstrap"]["draws"]


def test_a_fixed_moment_is_the_truth_exactly_and_a_bootstrap_stays(written):
    result, study, _ = written(TABLE, f"{VOLATILITY} --fixed zeta=0.05 --intervals bootstrap --draws 39")
    assert study.parameters == result["generic_estimates"] | {"zeta": 0.05}
    assert (study.estimators[0].draws, study.estimators[0].fixed) == (39, {"zeta": 0.05})


def test_lagged_gets_the_noise_that_the_proxy_had(written):
    path = bns.simulate(MODEL, 20_000, DT, seed=2)
    factor = np.random.default_rng(3).lognormal(0, np.sqrt(np.log1p(0.4**2)), len(path.v))
    table = pd.DataFrame({"r": np.append(np.nan, path.x), "volume": 1e6 * path.v * factor})
    _, study, comments = written(table, "data.csv --returns r --proxy volume --method lagged")
    assert study.observe == {"noise": pytest.approx(0.4, abs=0.02)} and "estimates no scale" in comments


@pytest.mark.parametrize("column", ["--variance", "--without-jumps --realised"])
def test_a_filters_measure_keeps_its_noise_and_loses_its_scale(written, monkeypatch, column):
    monkeypatch.setattr("bns.LikelihoodFit.lr_test", None)  # It would be a second, free and far slower search.
    monkeypatch.setattr("bns.FilterFit.forecast", lambda *_: None)
    path = bns.simulate(MODEL, 60, DT, seed=1)
    table = pd.DataFrame({"r": path.x, "m": 2 * path.v[1:] * np.random.default_rng(1).lognormal(0, 0.5, 60)})
    fixed = "nu=3,alpha=60,lambda=60,beta=-0.5,rho=-0.05,scale=0.5,noise=0.5"
    result, study, comments = written(table, f"data.csv --returns r {column} m --method filter --fixed {fixed}")
    assert study.estimators[0].fixed == result["fixed"] | {"scale": 1} and study.observations == 60
    assert not study.last_point.wrongly_fixed(study.estimators[0]) and study.replications < 1000
    if column == "--variance":
        assert study.observe == {"noise": 0.5}
    else:  # The logarithm of a χ² with m degrees of freedom has the variance ψ′(m / 2).
        nearest = min(range(1, 100), key=lambda m: abs(special.polygamma(1, m / 2) - np.log1p(0.5**2)))
        assert study.observe == {"realised": nearest} and "free of the price's jumps" in comments


def test_intraday_data_keep_their_days_and_their_grid(written):
    path, days = bns.simulate(MODEL, 300 * 79, DT / 79, seed=1), pd.bdate_range("2020-01-01", periods=300)
    times = np.add.outer(days.to_numpy(), pd.to_timedelta(600 + 5 * np.arange(79), "min").to_numpy()).ravel()
    table = pd.DataFrame({"time": times, "p": 100 * np.exp(path.x.cumsum())})
    _, study, _ = written(table, "data.csv --price p --method bipower --resample 10min --fixed mu=0,beta=0,rho=-0.1")
    assert (study.observe, study.observations, study.dt, study.parameters["rho"]) == ({"intraday": 39}, 300, DT, -0.1)


def test_names_of_files_and_columns_stay_text(fit):
    name, column = 'a\nseed: 2\u2028datasets: {x: "\\\x85 #\udcff.csv', "Vol: [*a, &b] é"
    TABLE.rename(columns={"Vol": column}).to_csv(name, index=False)
    result = fit(f"{shlex.quote(name)} --price Close --volatility '{column}' --percent --scenario 'no: #1.yaml'")
    config = yaml.safe_load(Path("no: #1.yaml").read_bytes())
    assert config.keys() == {"seed", "scenarios"} and config["seed"] == 1
    section = config["scenarios"]["fitted-no-1"]
    assert section["parameters"] == result["estimates"]
    assert column in section["description"] and r"a\nseed: 2\u2028datasets" in section["description"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--scenario data.csv", "would overwrite the data"),
        ("--scenario mine.yaml", "exists already"),
        ("--scenario link.yaml", "is a link"),
        ("--scenario .", "is a folder"),
        ("--scenario absent/study.yaml", "there is no folder"),
        ("--scenario study.png", "with .yaml"),
        ("--scenario study.yaml --method bipower --fixed beta=0", "does not estimate mu, rho"),
    ],
)
def test_a_refusal_comes_before_the_fit_and_changes_nothing(fit, no_fit, arguments, message):
    for name in ("data.csv", "mine.yaml"):
        Path(name).write_text("mine")
    Path("link.yaml").symlink_to("nowhere")
    assert message in fit(f"data.csv --price Close {arguments}")
    assert {file.name: file.read_text() for file in Path().iterdir() if file.exists()} == dict.fromkeys(
        ("data.csv", "mine.yaml"), "mine"
    )


def test_a_fit_past_the_limits_of_a_study_is_still_printed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("bns.workflow.config.resolve.DECAY_RANGE", (1, 2))
    TABLE.to_csv("data.csv", index=False)
    assert main(["fit", *VOLATILITY.split(), "--scenario", "study.yaml"]) == 1
    printed = capsys.readouterr()
    assert "simple estimator" in printed.out and "cannot be simulated" in printed.err
    assert not Path("study.yaml").exists()
