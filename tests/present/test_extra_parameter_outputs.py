"""Figures and tables show a law's third parameter like any other."""

import pytest
from in_memory import results_of
from legibility import faults

from bns.plotting.style import styled
from bns.plotting.text_fitting import lay_out
from bns.present import catalog
from bns.present.catalog import FigureSpec
from bns.present.figures import distributions, sweeps
from bns.present.tables.scenario import build


def test_each_table_and_each_figure_by_parameter_has_a_place_for_it(design, tmp_path):
    estimators = [{"method": "simple", "fixed": {"phi": 0.6}}]
    study = design(law="hawkes", parameters={"phi": 0.6}, observations=[300, 600], estimators=estimators)
    results = results_of(study, tmp_path)
    tables = {name: build(results, name) for name in catalog.tables(results.scenario)}
    assert all(table.cells() for table in tables.values())
    for name in ("asymptotic", "performance"):
        assert tables[name].data.query("parameter == 'phi'")["true_value"].tolist() == pytest.approx([0.6, 0.6])
    with styled():
        along = lay_out(sweeps.along_sweep(results, FigureSpec("bias", "", along="observations")))
        histograms = distributions.by_parameter(results, FigureSpec("histograms", "", (0,), "simple"))
        assert faults(along) == []
    assert [panel.get_title("left") for panel in along.axes] == list("ναφλμβρζη")
    assert [text.get_text() for text in histograms.axes[2].texts] == ["every estimate of φ is 0.6"]
    assert histograms.axes[-1].get_xlabel() == "estimate of ρ"
