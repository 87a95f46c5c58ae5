"""A dataset's figures stay legible in a journal's column."""

import pandas as pd
from configs import scenario, write_config
from example_models import PAPER
from legibility import faults

import bns
from bns.present.figures import dataset
from bns.present.style import Style
from bns.results.dataset_results import DatasetResults, fit_dataset
from bns.workflow.config.load import load_study


def test_in_one_column_nothing_is_clipped_small_or_overlapping(tmp_path, monkeypatch):
    path = bns.simulate(PAPER, 400, 1 / 250, seed=1)
    table = {"Date": pd.bdate_range("2001-01-01", periods=400), "r": path.x, "v": path.v[1:]}
    pd.DataFrame(table).to_csv(tmp_path / "data.csv", index=False)
    datasets = {"data": {"file": "data.csv", "returns": "r", "variance": "v"}}
    chosen, _ = load_study([write_config(tmp_path, datasets=datasets, study=scenario())]).datasets["data"]
    fit_dataset(chosen, tmp_path, tmp_path)
    found = {}

    def save(figure, stem, stamp):
        found[stem.name] = (figure.get_figwidth(), figure.get_suptitle(), faults(figure))

    monkeypatch.setattr(dataset, "save", save)
    dataset.draw(DatasetResults(tmp_path), Style(width=3.3, titles=False))
    assert found == dict.fromkeys(["series", "autocorrelation", "law", "residuals"], (3.3, "", []))
