"""A dataset that admits no estimate is a result with its cause, and stops nothing."""

import json

import pandas as pd
import pytest
from arch.data import sp500
from configs import write_config
from edits import verify
from market import TABLE
from runs import PLAN, jobs, run
from studies import assert_pages_are_offline_and_whole

import bns
from bns.cli.main import main
from bns.results.dataset_results import fit_dataset
from bns.workflow.config.load import load_study

FLAT = {"file": "flat.csv", "price": "Close", "variance": "Noise"}


def write_flat(folder):
    """A variance that alternates has no positive autocorrelation."""
    TABLE.assign(Noise=[0.03, 0.05] * 200).to_csv(folder / "flat.csv", index=False)


def test_it_opens_with_its_cause_and_without_a_number(tmp_path):
    write_flat(tmp_path)
    dataset, _ = load_study([write_config(tmp_path, datasets={"flat": FLAT})]).datasets["flat"]
    warnings = fit_dataset(dataset, tmp_path, tmp_path / "flat")
    stored = bns.open_results(tmp_path / "flat")
    assert stored.fit["status"] == "no_positive_autocorrelation" and warnings[0] == stored.fit["cause"]
    assert "no positive autocorrelation" in warnings[0] and str(tmp_path) not in warnings[0]
    rows = stored.tidy_estimates()
    assert len(rows) == 6 and rows[["estimate", "ci_lower", "model_std_error"]].isna().all(axis=None)
    assert len(stored.tidy_series()) == 399 and stored.cube["estimate"].isnull().all()
    with pytest.raises(
        bns.InputError, match=r"no model, since the data admit no estimate.*no positive autocorrelation"
    ):
        bns.load_fit(tmp_path / "flat/saved_fit.json")


@pytest.mark.slow
def test_the_run_tells_of_it_and_finishes_with_its_index(tmp_path):
    write_flat(tmp_path)
    sp500.load().to_csv(tmp_path / "sp500.csv")
    calm = {"file": "sp500.csv", "price": "Adj Close", "start": "2004-01-01", "end": "2004-12-31"}
    assert main(["init", "--dataset", str(tmp_path / "mine.ipynb")]) == 0
    flat = FLAT | {"law": ["gamma"], "notebook": "mine.ipynb"}
    write_config(tmp_path, datasets={"calm": calm, "flat": flat})
    printed = run(tmp_path)
    assert "warning: dataset 'calm': " in printed and "calm, a concern: There is no estimate" in printed
    for page in ("index.html", "calm/report.html", "flat-gamma/report.html"):
        assert "no estimate: the " in (tmp_path / "results" / page).read_text()
    assert "no estimate" in pd.read_csv(tmp_path / "results/calm/tables/estimates.csv")["cause"][0]
    assert_pages_are_offline_and_whole(tmp_path)
    verify(tmp_path / "results")
    assert "calm, a concern: There is no estimate" in run(tmp_path)

    listed = json.loads((tmp_path / "results/manifest.json").read_text())["files"]
    assert {"datasets.csv", "datasets.tex", "flat-gamma/own/largest.tex", "flat-gamma/own/returns.pdf"} <= set(listed)
    assert list(pd.read_csv(tmp_path / "results/datasets.csv")["dataset"]) == ["calm", "flat-gamma"]
    write_config(tmp_path, datasets={"calm": calm, "flat": flat | {"law": ["ig", "gamma"]}})
    once = ("fit_flat-ig", "present_flat-ig", "report", "seal", "index", "manifest", "all")
    assert jobs(run(tmp_path, *PLAN)) == dict.fromkeys(once, 1)
