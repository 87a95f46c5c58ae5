"""The command makes the choices of the library, and its remedies work as they are shown."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from example_models import DT

import bns
from bns.cli.main import main
from bns.data.file_fit import analyse, prepare
from bns.data.request import make_request
from bns.models.simulation import generator
from bns.observation.noise import Multiplicative
from bns.words import spell, spelling_for

pytestmark = pytest.mark.filterwarnings("ignore::bns.BNSWarning")
PATH = bns.simulate(bns.Model(bns.Gamma(1.95, 65), 25, 0.2, 0, -0.7), 600, DT, seed=1)
DAYS = pd.bdate_range("2001-01-01", periods=601, name="Date")
TABLE = pd.DataFrame({"Close": 80 * np.exp(np.append(0, PATH.x.cumsum())), "V": PATH.v}, DAYS)
TABLE["Volume"] = 1e7 * Multiplicative(0.3).observe(PATH.v, generator(2))
SEEN = "data.csv --price Close --variance V"


def save(table, **options):
    table.to_csv("data.csv", **options)


def in_python(table, column="V", **options):
    return bns.fit(np.log(table["Close"]).diff(), table[column], **options)


def remedies(message):
    """Return each run of options that a refusal suggests."""
    assert isinstance(message, str), message
    return re.findall(r"--[\w-]+(?: [\w/-]*\d| simple| filter| missing| real)?(?: --[\w-]+ [\d-]*\d)*", message)


def scaled(column, rows, factor, table=TABLE):
    table = table.copy()
    table.iloc[rows, table.columns.get_loc(column)] *= factor
    return table


@pytest.mark.parametrize(("frequency", "a_year"), [("B", 250), ("D", 365), ("W-FRI", 52), ("ME", 12)])
def test_the_command_and_the_library_choose_alike(fit, frequency, a_year):
    table = scaled("V", slice(None), DT * a_year).set_axis(pd.date_range("1950-01-02", periods=601, freq=frequency))
    save(table)
    result, expected = fit(SEEN), in_python(table)
    assert (result["dt"], result["method"], result["choices"]) == (1 / a_year, "simple", expected.choices)
    assert result["estimates"] == pytest.approx(expected.params) and result["verdict"] == expected.verdict
    assert result["interval_kind"] == expected.interval_kind
    assert np.allclose(list(result["intervals"].values()), list(expected.conf_int().values()))


@pytest.mark.slow
def test_a_noisy_proxy_is_filtered_as_in_the_library(fit):
    save(TABLE)
    result = fit("data.csv --price Close --proxy Volume")
    expected = bns.fit(PATH.x, TABLE["Volume"].to_numpy(), proxy=True)
    assert (result["method"], result["measure"], result["law"]) == ("filter", "spot", expected.estimator.law.name)
    assert result["estimates"] == pytest.approx(expected.params, rel=1e-3) and len(result["comparison"]) == 3
    assert result["std_errors"] == result[f"{result['interval_kind']}_std_errors"]


def test_the_text_opens_with_the_verdict_and_says_that_there_are_no_dates(fit, capsys):
    save(TABLE[:100], index=False)
    assert main(["fit", *SEEN.split()]) == 0
    printed = capsys.readouterr()
    assert printed.out.startswith("Verdict: The sample is too short for any kind of interval") and not printed.err
    assert "The step is 1/250 of a year, as for daily data, since there are no dates." in printed.out


@pytest.mark.parametrize("method", ["simple", "lagged", "gmm"])
def test_no_return_runs_across_a_gap_whether_its_rows_are_absent_or_empty(fit, method):
    is_gap = (np.arange(601) >= 200) & (np.arange(601) < 300)
    expected = in_python(TABLE.mask(pd.Series(is_gap, DAYS), axis=0), method=method)
    for table, dated in ((TABLE[~is_gap], True), *((TABLE[~is_gap].reindex(DAYS), each) for each in (True, False))):
        save(table, index=dated)
        result = fit(f"{SEEN} --method {method} --intervals robust")
        assert result["observations"] == 499 and result["estimates"] == pytest.approx(expected.params)


def test_a_variance_per_step_is_scaled_by_the_step_of_the_dates(fit):
    weekly = scaled("V", slice(None), DT).set_axis(pd.date_range("1950-01-06", periods=601, freq="W-FRI"))
    save(weekly)
    zeta = fit(f"{SEEN} --per-step")["generic_estimates"]["zeta"]
    assert zeta == pytest.approx(in_python(TABLE).generic_params["zeta"] * DT * 52)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(("rows", "factor", "moves"), [(slice(400), 3, [400]), ([50, 320], 100, [50, 51, 320, 321])])
def test_a_split_or_typo_is_refused_until_it_is_dropped_or_accepted(fit, rows, factor, moves, dated):
    save(scaled("Close", rows, factor), index=dated)
    drop, accept = remedies(fit(SEEN))
    assert drop == " ".join(f"--drop {DAYS[row].date() if dated else row + 1}" for row in moves)
    clean = bns.fit(np.log(TABLE["Close"]).diff().mask(np.isin(np.arange(601), moves)), TABLE["V"])
    assert fit(f"{SEEN} {drop}")["estimates"] == pytest.approx(clean.params)
    assert fit(f"{SEEN} {accept}")["observations"] == 600


def keys_in(message):
    return yaml.load("\n".join(re.findall("`(.*?: .*?)`", message)), yaml.BaseLoader)


def test_an_option_is_spelled_for_python_the_command_or_a_config():
    options = {
        "drop": ["2001-01-05", "7"],
        "dt": "1/52",
        "intervals": "robust",
        "missing": "-99 n.v. #",
        "absolute": True,
    }

    def spelled():
        return " ".join(spell(name, value) for name, value in options.items())

    with spelling_for("config"):
        assert keys_in(spelled()) == options | {"absolute": "true"}
    with spelling_for("command"):
        assert spelled() == "--drop 2001-01-05 --drop 7 --dt 1/52 --intervals robust --missing='-99 n.v. #' --absolute"
    assert spelled() == 'drop=["2001-01-05", 7] dt=1/52 errors="robust" missing="-99 n.v. #" absolute=True'


def test_the_remedies_for_a_dataset_are_its_keys_and_work(fit):
    def request(**keys):
        return make_request([Path("data.csv")], "config", price="Close", **keys)

    save(scaled("Close", [50], 100).rename(columns={"V": "--dt 1"}))
    with pytest.raises(bns.InputError) as refusal:
        prepare(request(variance="--dt 1"))
    drop = keys_in(str(refusal.value))["drop"]
    assert drop == [str(DAYS[row].date()) for row in (50, 51)]
    found = prepare(request(variance="--dt 1", drop=drop))
    assert len(found.sample) == 598 and "'--dt 1'" in found.origins["variance"]
    save(TABLE)
    result = analyse(request(proxy="Volume", method="simple")).as_dict()
    assert "`method: filter`" in result["verdict"] and "`method: filter`" in result["rejections"][0]


def test_a_large_last_move_gets_its_date(fit):
    save(scaled("Close", [600], 1.4))
    assert any(f"on {DAYS[600].date()}" in warning for warning in fit(SEEN)["warnings"])


def test_a_proxy_that_changes_its_unit_is_refused_and_both_remedies_work(fit):
    save(scaled("Volume", slice(200, None), 1000))
    command = "data.csv --price Close --proxy Volume --method lagged"
    period, accept = remedies(fit(command))
    assert (period, accept) == (f"--start {DAYS[200].date()}", f"--accept {DAYS[200].date()}")
    assert [fit(f"{command} {each}")["observations"] for each in (period, accept)] == [400, 600]


def test_a_frozen_price_and_a_gap_are_named_before_the_search(fit, monkeypatch):
    table = TABLE.copy()
    table.iloc[200:220, 0] = table["Close"].iloc[199]
    save(table.drop(DAYS[220:300]))
    monkeypatch.setattr("bns.data.file_fit.run_plan", None)
    message = fit("data.csv --price Close")
    assert f"20 of them in a row starting on {DAYS[200].date()}" in message and "across the gap" in message
    assert remedies(message) == ["--zeros missing", "--zeros real"]


def test_the_vix_is_known_by_its_title_or_by_its_file(fit):
    index = 100 * np.sqrt(bns.variance_index(in_python(TABLE).model, PATH.v, 30 / 365, 15))
    save(TABLE.assign(VIX=index))
    pd.Series(index, DAYS, name="Close").to_csv(Path("^VIX.csv"))
    options = "--price Close --percent --intervals robust --volatility"
    named = fit(f"data.csv {options} VIX --method implied --maturity 30/365")
    for arguments in (f"data.csv {options} VIX", f"data.csv {options} 5", f"data.csv ^VIX.csv {options} Close"):
        assert fit(arguments)["estimates"] == named["estimates"]


def test_bare_numbers_that_go_up_by_one_give_no_step_unless_they_are_named_as_days(fit):
    save(TABLE.set_axis(pd.RangeIndex(40_000, 40_601, name="Date")))
    assert [fit(f"{SEEN} {options}")["dt"] for options in ("", "--date-order excel")] == [DT, 1 / 365]


def test_a_variance_that_runs_backwards_is_refused_and_the_remedy_turns_it(fit):
    save(TABLE[::-1], index=False)
    assert "give --date reversed" in fit(SEEN)
    assert fit(f"{SEEN} --date reversed")["estimates"] == pytest.approx(in_python(TABLE).params)


def test_units_that_disagree_without_dates_may_be_those_of_the_step(fit):
    save(scaled("V", slice(None), DT * 12), index=False)
    assert "--dt 1/12" in fit(SEEN) and fit(f"{SEEN} --dt 1/12")["observations"] == 600
