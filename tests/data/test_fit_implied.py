"""An implied volatility in `bns fit` and in a dataset."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from configs import write_config
from example_models import DT

import bns
from bns.present.descriptions import dataset_overview
from bns.present.figures.dataset import overview
from bns.present.tables.dataset import estimates
from bns.results.dataset_results import DatasetResults, fit_dataset
from bns.workflow.config.load import load_study

MODEL, MONTH = bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=8.5, mu=0.2, rho=-0.7), 30 / 365
PATH = bns.simulate(MODEL, 3000, DT, seed=1)
INDEX = bns.variance_index(MODEL, PATH.v, MONTH, premium=-10)
FILE = "data.csv --returns x --volatility VIX --percent-only variance"


@pytest.fixture
def saved(fit):
    pd.DataFrame({"x": np.append(np.nan, PATH.x), "VIX": 100 * np.sqrt(INDEX)}).to_csv("data.csv", index=False)


def test_the_command_and_a_dataset_give_the_fit_of_the_library(fit, saved):
    result = fit(f"{FILE} --method implied --maturity 30/365 --intervals robust")
    library = bns.fit(PATH.x, INDEX, DT, maturity=MONTH)
    assert result["estimates"] == pytest.approx(library.params, rel=1e-8)
    assert result["robust_std_errors"] == pytest.approx(library.robust_std_errors, rel=1e-4)
    assert (result["measure"], result["share_negative"]) == ("index", library.share_negative)
    assert "describe the index" not in " ".join(result["warnings"])
    options = {"returns": "x", "volatility": "VIX", "percent_only": "variance", "method": "implied"}
    config = write_config(
        Path(), datasets={"d": {"file": "data.csv", "maturity": "30/365", "intervals": "robust", **options}}
    )
    fit_dataset(load_study([config]).datasets["d"][0], Path(), Path("d"))
    stored = DatasetResults("d")
    assert stored.fit["estimates"] == result["estimates"] and "a variance index" in dataset_overview(stored.fit)
    assert stored.cube["v"].values == pytest.approx(library.states, abs=1e-9)
    assert not estimates(stored).data.set_index("parameter").loc["premium", "impossible"]
    assert "implied state" in [panel.get_ylabel() for panel in overview(stored).get_axes()]


@pytest.mark.parametrize("options", ["", "--method implied"])
def test_the_vix_is_fitted_as_an_index_at_30_days(fit, saved, options):
    result = fit(f"{FILE} {options} --intervals robust")
    assert (result["method"], result["measure"], result["maturity"]) == ("implied", "index", MONTH)
    assert result["estimates"] == pytest.approx(bns.fit(PATH.x, INDEX, DT, maturity=MONTH).params, rel=1e-8)


def test_simple_takes_the_index_for_the_variance_and_names_the_better_method(fit, saved):
    result = fit(f"{FILE} --method simple")
    assert result["estimates"] == pytest.approx(bns.fit(PATH.x, INDEX, DT, method="simple").params, rel=1e-8)
    assert "--method implied allows for its premium" in " ".join(result["warnings"])


def test_an_index_of_unknown_name_needs_its_maturity(fit):
    pd.DataFrame({"x": np.append(np.nan, PATH.x), "v": INDEX}).to_csv("data.csv", index=False)
    said = fit("data.csv --returns x --variance v --method implied")
    assert "needs the maturity" in said and "give --maturity 30/365" in said


def test_the_sp500_with_vix_rejects_the_one_factor_model(fit):
    from arch.data import sp500, vix

    files = [next(Path(module.__file__).parent.glob("*.csv.gz")) for module in (sp500, vix)]
    result = fit(f"'{files[0]}' '{files[1]}' --price 'Adj Close' --volatility vix --percent --maturity 30/365")
    assert f"reject the one-factor model ({result['share_negative']:.0%} of" in result["verdict"]
    assert result["warnings"] == [result["verdict"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--method simple --measure call", "are for --method implied, not simple"),
        ("--maturity 30", "give --maturity 30/365"),
        ("--maturity 1 --dt 1/252", "VIX looks 30 days ahead"),
        ("--maturity 30/365 --measure call", "not the volatility of one call"),
    ],
)
def test_a_doubtful_option_is_named(fit, saved, options, message):
    assert message in str(fit(f"{FILE} {options} --intervals robust"))


def test_a_proxy_is_no_implied_variance(fit, saved):
    assert "name it with --volatility or --variance" in fit("data.csv --returns x --proxy VIX --maturity 30/365")
