"""The table of all datasets: its panels, its numbers and its LaTeX."""

import copy
import re
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from configs import write_config
from example_models import DT

import bns
from bns.present.index import index_page
from bns.present.tables import side_by_side
from bns.provenance.stamp_readers import read_stamp
from bns.results.dataset_panels import in_panels
from bns.results.dataset_results import DatasetResults, fit_dataset
from bns.workflow.config.load import load_study

FILE = "<b>100% & $x_1 #.csv"
EXACT = {"file": FILE, "price": "Close", "variance": "V", "intervals": "model"}
DATASETS = {
    "flat": EXACT | {"variance": "Flat", "method": "simple"},
    "a": EXACT | {"law": ["gamma", "ig"], "method": "simple"},
    "ml": EXACT | {"law": "gamma", "method": "ml"},
    "held": EXACT | {"method": "ml", "fixed": {"beta": 0, "nu": 2}},
    "robust": EXACT | {"method": "simple", "intervals": "robust"},
}


@pytest.fixture(scope="module")
def fits(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fits")
    path = bns.simulate(bns.Model(bns.Gamma(2, 50), 25, 0.2, 0, -0.3), 400, DT, seed=1)
    table = pd.DataFrame({"Close": np.exp(np.append(0, path.x.cumsum())), "V": path.v})
    table["Flat"] = np.resize([0.03, 0.05], 401)
    table.set_axis(pd.bdate_range("2001-01-01", periods=401, name="Date")).to_csv(folder / FILE)
    datasets = load_study([write_config(folder, datasets=DATASETS)]).datasets
    for name, (dataset, _) in datasets.items():
        fit_dataset(dataset, folder, folder / name)
    return {name: DatasetResults(folder / name) for name in datasets}


def variant(results, name="other", cube=None, **keys):
    """Return stored results under another name, with other keys in fit.json and other variables in fit.nc."""
    changed = copy.copy(results)
    changed.name, changed.dataset = name, replace(results.dataset, name=name)
    changed.fit, changed.cube = results.fit | keys, results.cube.assign(cube or {})
    return changed


def test_the_csv_has_each_fit_s_own_numbers_and_stamp(fits, tmp_path):
    side_by_side.write(list(fits.values()), tmp_path, 6.5)
    rows = pd.read_csv(tmp_path / "datasets.csv").set_index("dataset")
    assert rows["panel"].to_dict() == {"flat": "A", "a-gamma": "B", "a-ig": "B", "robust": "B", "ml": "C", "held": "C"}
    assert rows.loc["ml", ["start", "end", "observations"]].tolist() == ["2001-01-01", "2002-07-15", 400]
    assert rows.loc["held", "bic"] == pytest.approx(4 * np.log(400) - 2 * fits["held"].fit["log_likelihood"])
    assert rows.loc["a-ig", "delta"] == pytest.approx(fits["a-ig"].fit["estimates"]["delta"], rel=1e-12)
    for name, kind in (("a-gamma", "model"), ("robust", "robust")):
        assert rows.loc[name, "eta_std_error"] == pytest.approx(fits[name].fit["derived"]["eta"][f"{kind}_std_error"])
    assert rows.loc["held", ["beta", "nu"]].tolist() == [0, 2] and np.isnan(rows.loc["held", "beta_std_error"])
    assert rows.loc["flat", "log_likelihood":"gamma_std_error"].isna().all()
    assert "autocorrelation" in rows.loc["flat", "warnings"]
    assert rows["config_hash"].to_dict() == {name: each.dataset.config_hash for name, each in fits.items()}
    assert read_stamp(tmp_path / "datasets.csv") == read_stamp(tmp_path / "datasets.tex")


def test_the_page_shows_errors_fixed_values_and_the_best_of_a_panel(fits, tmp_path):
    table = side_by_side.write(list(fits.values()), tmp_path, 6.5)
    rows = {row.name: row for panel in table.panels for row in panel.rows}
    for name, brackets in (("a-gamma", "()"), ("robust", "[]")):
        (value, error, _), fit = rows[name].cells["λ"], fits[name].fit
        assert error[0] + error[-1] == brackets
        assert float(error[1:-1]) == pytest.approx(fit["std_errors"]["lambda"], abs=0.05)
        assert float(value) == pytest.approx(fit["estimates"]["lambda"], abs=0.05)
    assert rows["held"].cells["β"][:2] == ("0", "fixed") and rows["held"].remark == "ν = 2 fixed"
    best = min(("ml", "held"), key=lambda name: fits[name].fit["bic"])
    assert [name for name, row in rows.items() if any(cell.is_bold for cell in row.cells.values())] == [best]
    page = index_page([], [], fits["ml"].dataset.stamp, table)
    assert "&lt;b&gt;100% &amp;" in page and "admit no estimate" in page and "between panels" in page


def test_the_table_has_the_price_s_volatility_marks_a_bound_and_quotes_names(fits, tmp_path):
    gamma = fits["a-gamma"]
    keys = {key: gamma.fit[key] | {"phi": phi} for key, phi in (("estimates", 1.0), ("std_errors", 0.006))}
    series = {"price": """a.rda, object 'sp', column "it's\"""", "variance": "b.xlsx, sheet 'S', column 2 ('V')"}
    (panel,) = side_by_side.write([variant(gamma, law="hawkes", series=series, **keys)], tmp_path, 6.5).panels
    assert panel.rows[0].cells["φ"][:2] == ("1", "at bound")
    assert "object “sp”, column “it's”" in panel.heading and "sheet “S”, column 2 (“V”)" in panel.heading
    row, model = pd.read_csv(tmp_path / "datasets.csv").iloc[0], replace(gamma.model, beta=0)
    variance = (bns.moment(model, 1e-6, 2, 0) - bns.moment(model, 1e-6, 1, 0) ** 2) / 1e-6
    assert row["volatility"] ** 2 == pytest.approx(variance, rel=1e-4) and np.isnan(row["phi_std_error"])
    assert float(panel.rows[0].cells["σ"].above) == pytest.approx(row["volatility"], abs=5e-4)


def test_likelihoods_share_a_panel_only_on_the_same_numbers_and_scale(fits):
    ml = fits["ml"]
    x, v = ml.cube["x"], ml.cube["v"]

    def filtered(scale, readings, **keys):
        estimates = ml.fit["estimates"] | {"scale": scale}
        return variant(ml, cube={"measure": scale * readings}, method="filter", estimates=estimates, **keys)

    others = [
        variant(ml, cube={"x": x.where(x["step"] != 7)}),  # as with `drop`
        variant(ml, cube={"v": 100 * v}),
        variant(ml, law="ig"),
        variant(ml, fixed={"lambda": 20}),
        filtered(1, v),
    ]
    assert all(len(in_panels([ml, other])) == 2 for other in others)
    same, other_unit, failed = (
        filtered(0.7, v, law="ig"),
        filtered(1.3, 250 * v),
        variant(ml, method="filter", cause="?"),
    )
    first = filtered(1.3, v)
    assert in_panels([failed, first, other_unit, same]) == [[failed, first, same], [other_unit]]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_sets_few_and_many_fits_within_the_page(fits, tmp_path):
    many = [variant(each, f"{name}_{i}") for i in range(4) for name, each in fits.items()]
    wide = [*fits.values(), variant(fits["ml"], "a-name-that-leaves-the-columns-too-little-room-on-the-page")]
    for name, chosen in {"few": list(fits.values()), "many": many, "wide": wide, "none": [fits["flat"]]}.items():
        side_by_side.write(chosen, tmp_path / name, 6.5)
    texts = {name: (tmp_path / name / "datasets.tex").read_text() for name in ("few", "many", "wide")}
    assert [re.findall(r"\\begin\{(.*?)\}", text) for text in texts.values()] == [
        ["tabular*"],
        ["longtable"],
        ["tabular*"] * 2,
    ]
    floats = "".join(rf"\begin{{table*}}\input{{{name}/datasets}}\end{{table*}}" for name in ("few", "wide", "none"))
    (tmp_path / "article.tex").write_text(
        r"\documentclass[twocolumn]{article}\usepackage[margin=1in]{geometry}\usepackage{booktabs,longtable}"
        rf"\begin{{document}}Text.{floats}\clearpage\input{{many/datasets}}Text.\end{{document}}"
    )
    for _ in range(2):  # A longtable learns its widths in the first pass.
        done = subprocess.run(["pdflatex", "-halt-on-error", "article"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and not re.search("Overfull|too large", done.stdout), done.stdout
