"""Intervals and warnings in `bns fit` and in a dataset."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from configs import write_config
from example_models import DT, SLOW

import bns
from bns.cli.main import main
from bns.observation.noise import Multiplicative
from bns.present.tables.dataset import estimates
from bns.results.dataset_results import DatasetResults, fit_dataset
from bns.workflow.config.load import load_study

PATH = bns.simulate(SLOW["gamma"], 2500, DT, seed=1)
SPARSE = bns.simulate(bns.Model(bns.Gamma(nu=0.5, alpha=15), lam=2), 2500, DT, seed=1)
FILE = "data.csv --returns x --variance v"


def save(x, v):
    pd.DataFrame({"x": np.append(np.nan, x), "v": v}).to_csv("data.csv", index=False)


def dataset(**options):
    config = write_config(Path(), datasets={"d": {"file": "data.csv", "returns": "x", "variance": "v", **options}})
    fit_dataset(load_study([config]).datasets["d"][0], Path(), Path("d"))
    return DatasetResults("d")


def test_the_command_and_a_dataset_give_the_bootstrap_of_the_library(fit):
    save(PATH.x, PATH.v)
    result, library = fit(f"{FILE} --intervals bootstrap --draws 99 --seed 0"), bns.fit(PATH.x, PATH.v, DT)
    for key, method in (("intervals", library.conf_int), ("generic_intervals", library.generic_conf_int)):
        for name, interval in method(errors="bootstrap", draws=99, seed=0).items():
            assert result[key][name] == pytest.approx(interval, rel=1e-6)
    assert result["warnings"] == [] and result["bootstrap"] == {"draws": 99, "failures": 0, "seed": "0"}
    assert result["robust_intervals"] == fit(f"{FILE} --intervals robust")["intervals"]
    stored = dataset(intervals="bootstrap", draws=99, seed=0)
    assert stored.fit["intervals"] == result["intervals"] and stored.cube.attrs["seed"] == "0"


def test_the_half_life_zeta_and_eta_come_with_errors(fit):
    save(PATH.x, PATH.v)
    result = fit(FILE)
    lam, derived = result["estimates"]["lambda"], result["derived"]
    assert derived["half_life"]["estimate"] == pytest.approx(math.log(2) / lam)
    assert derived["half_life"]["robust_std_error"] == pytest.approx(
        math.log(2) / lam**2 * result["robust_std_errors"]["lambda"]
    )
    assert derived["eta"]["model_std_error"] == result["generic_std_errors"]["eta"]


def test_a_persistent_variance_gets_the_bootstrap_and_other_intervals_get_a_warning(fit):
    save(PATH.x, PATH.v)
    result = fit(f"{FILE} --draws 99")
    assert (result["interval_kind"], result["bootstrap"]["draws"], result["warnings"]) == ("bootstrap", 99, [])
    assert "Use --intervals bootstrap." in fit(f"{FILE} --intervals robust")["warnings"][0]


def test_an_impossible_bound_is_marked_wherever_it_is_shown(fit, capsys):
    save(SPARSE.x, SPARSE.v)
    assert main(["fit", *FILE.split(), "--intervals", "model"]) == 0
    printed = capsys.readouterr()
    assert re.search(r"(?m)^eta .* -[\d.]+ +[\d.]+ \*$", printed.out) and "* Its lower end is impossible" in printed.out
    table = estimates(dataset(intervals="model"))
    assert table.data.set_index("parameter").loc["eta", "impossible"] and table.cells()[7][3].startswith("* −")
    assert json.loads(Path("d/fit.json").read_text())["verdict"].startswith("The sample is too short for any kind")


def test_noise_gets_a_sentence_in_the_words_of_the_command(fit):
    save(PATH.x, Multiplicative(0.2).observe(PATH.v, np.random.default_rng(1)))
    (warning,) = fit(f"{FILE} --method simple")["warnings"]
    assert "reject a variance without noise" in warning and "use --method filter or --method lagged." in warning


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--intervals bootstrap --method lagged", "assumes a variance without noise"),
        ("--intervals bootstrap --draws 5", "at least 39 draws"),
        ("--intervals bootstrap --seed 1.5", "not a whole number"),
        ("--intervals robust --draws 500", "are for --intervals bootstrap"),
        ("--fixed mu=0,beta=-0,5", "decimal comma. Write -0.5"),
        ("--dt 0,004", "decimal comma. Write 0.004"),
    ],
)
def test_a_wrong_option_is_named(fit, options, message):
    save(PATH.x, PATH.v)
    assert message in fit(f"{FILE} {options}")
