"""No summary, table or figure reads more than a piece of the estimates at once."""

import numpy as np
import pytest
import xarray as xr
from configs import scenario, write_config
from in_memory import results_of
from xarray.backends.netCDF4_ import NetCDF4ArrayWrapper

from bns.montecarlo import columns
from bns.present import catalog
from bns.present.figures import distributions
from bns.present.tables.scenario import build
from bns.results.cubes import Results
from bns.results.summary import summarise
from bns.workflow.config.load import load_study


def test_the_paper_s_outputs_come_from_pieces(tmp_path, monkeypatch):
    config = write_config(tmp_path, paper=scenario(observations=8000, replications=150))
    whole = results_of(load_study([config]).scenarios["paper"].scenario, tmp_path)
    tables = {name: build(whole, name).data for name in catalog.tables(whole.scenario)}
    assert "paper_facts" in tables
    read, sizes = NetCDF4ArrayWrapper.__getitem__, []

    def spy(array, key):
        values = read(array, key)
        sizes.append(np.size(values))
        return values

    monkeypatch.setattr(NetCDF4ArrayWrapper, "__getitem__", spy)
    monkeypatch.setattr(columns, "ROWS_AT_A_TIME", 64)
    results = Results(tmp_path)
    xr.testing.assert_allclose(summarise(results)[0], whole.summary, rtol=1e-9, atol=0)
    xr.testing.assert_identical(summarise(results, threads=4)[0], summarise(results)[0])
    for name, frame in tables.items():
        numbers = build(results, name).data.select_dtypes("number")
        assert numbers.values == pytest.approx(frame[numbers.columns].values, rel=1e-9, nan_ok=True), name
    for kind in ("histograms", "qq", "zip"):
        distributions.by_parameter(results, catalog.FigureSpec(kind, "", (), "simple"))
    assert max(sizes) == 64
