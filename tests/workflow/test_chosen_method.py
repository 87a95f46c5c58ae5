"""A dataset gets the figures and tables of the method that its data choose."""

import json

import numpy as np
import pandas as pd
import pytest
from configs import write_config
from edits import verify
from example_models import DT
from runs import run

import bns


@pytest.mark.slow
def test_a_noisy_variance_is_filtered_and_an_exact_one_is_not(tmp_path):
    path = bns.simulate(bns.Model(bns.Gamma(2, 50), 25, 0.2, 0, -0.3), 600, DT, seed=1)
    table = pd.DataFrame({"Close": np.exp(np.append(0, path.x.cumsum())), "V": path.v})
    table["Noisy"] = path.v * np.random.default_rng(1).lognormal(0, 0.4, 601)
    table.set_axis(pd.bdate_range("2001-01-01", periods=601, name="Date")).to_csv(tmp_path / "data.csv")
    common = {"file": "data.csv", "price": "Close", "drop": "2001-01-05"}
    write_config(tmp_path, datasets={"exact": common | {"variance": "V"}, "noisy": common | {"variance": "Noisy"}})
    printed, results = run(tmp_path), tmp_path / "results"
    exact, noisy = (json.loads((results / name / "fit.json").read_text()) for name in ("exact", "noisy"))
    assert (exact["method"], exact["observations"], noisy["method"]) == ("simple", 599, "filter")
    assert exact["seed"] == exact["bootstrap"]["seed"] and "with 95% bootstrap intervals" in printed
    assert [(results / name / "tables/filtered.csv").exists() for name in ("exact", "noisy")] == [False, True]
    report = (results / "noisy/report.html").read_text()
    assert noisy["choices"]["method"] in report and f"{-noisy['bic']:,.1f} for Gamma-OU" in report
    verify(results)
    assert "Nothing to be done" in run(tmp_path)
