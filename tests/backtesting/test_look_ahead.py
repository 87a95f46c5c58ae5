"""No forecast depends on its own day or a later one, to the last bit."""

import numpy as np
import pytest
from races import EWMA, PLAIN, WITH_RV, forecasts, market, write_race

from bns.backtesting.design import GARCH_METHODS, HAR_METHODS

DAY = 370  # the first row that is changed. The second window forecasts it.
SERIES = {"plain": PLAIN, "realised": WITH_RV, "detrended": PLAIN | {"proxy": "Volume", "detrend": 20}}
KNOWN = {"lambda": 15, "mu": 0.3, "beta": 0, "rho": -0.4}  # Fixing them only saves time.


def changed_market():
    """From that row on the prices crash and move twice as much, and the other series are larger too."""
    table = market()
    returns = np.log(table["Close"]).diff().fillna(0)
    returns[DAY:] *= 2
    returns[DAY] = -0.11
    table.loc[DAY:, "Close"] = table["Close"][DAY - 1] * np.exp(returns[DAY:].cumsum())
    table.loc[DAY:, ["RV", "Volume"]] *= 4
    table.loc[DAY, "RV"] *= 10
    return table


def assert_no_look_ahead(folder, models):
    (folder / "mine.py").write_text(EWMA)
    keys = {"series": SERIES, "models": models, "refit": 60}
    before, after = (forecasts(write_race(folder, table, **keys)) for table in (market(), changed_market()))
    day = market()["Date"][DAY]
    for name in SERIES:
        for model in before[name]["model"].values:
            old, new = (each[name].sel(model=model) for each in (before, after))
            if model in HAR_METHODS and name != "realised":
                assert old["variance"].isnull().all()
                continue
            assert old["variance"].notnull().all(), (name, model, old["remark"].values)
            for variable in ("variance", "return_variance", "quantile", "shortfall"):
                assert old[variable].loc[:day].equals(new[variable].loc[:day]), (name, model, variable)
            for variable in ("log_density", "pit"):  # They are evaluated at the day's own return.
                assert old[variable].loc[:day][:-1].equals(new[variable].loc[:day][:-1]), (name, model, variable)
            assert (old["variance"].loc[day:][1] != new["variance"].loc[day:][1]).all(), (name, model)


@pytest.mark.slow
def test_no_rival_looks_ahead(tmp_path):
    assert_no_look_ahead(tmp_path, [*GARCH_METHODS, *HAR_METHODS, "mine:Ewma"])


@pytest.mark.slow
@pytest.mark.parametrize("law", ["gamma", "ig", "hawkes"])
def test_no_model_of_bns_looks_ahead(tmp_path, law):
    assert_no_look_ahead(tmp_path, [{"law": law, "fixed": KNOWN | ({"phi": 0.6} if law == "hawkes" else {})}])
