"""What a backtest's section of a config resolves to, and what it refuses."""

import pytest
from races import PLAIN, WITH_RV, load_race, write_race

import bns
from bns.shipped import ROOT
from bns.workflow.config.load import load_study


def test_models_take_their_names_and_measures_from_the_config_and_the_series(tmp_path):
    models = ["hawkes", {"law": "ig", "measure": "none"}, {"law": "auto", "measure": "realised"}, "log-har"]
    design = load_race(write_race(tmp_path, series={"a": WITH_RV, "b": PLAIN}, models=models, levels=0.025)).backtest
    assert [model.name for model in design.models] == ["hawkes", "ig", "filter", "log-har"]
    with_rv, plain = design.series
    assert [model.on(with_rv).measures for model in design.models[:3]] == [
        ["realised-with-jumps", "realised"],
        [],
        ["realised"],
    ]
    assert [model.runs_on(plain) for model in design.models] == [True, True, False, False]
    assert (design.levels, design.files, with_rv.steps) == ([0.025], ["prices.csv"], 400)


def test_the_shipped_backtest_needs_no_file():
    (run,) = load_study([ROOT / "config/backtest.yaml"]).analyses["backtests"].values()
    assert [len(series) for series in run.series.values()] == [5030, 5030]
    assert "arch's sp500" in run.series["sp500"].notes[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"models": ["gjr-tt"]}, "key 'models.method': unknown model 'gjr-tt'. Did you mean 'gjr-t'?"),
        ({"models": [{"name": "gjr-t"}]}, "say which model it is"),
        ({"models": "har"}, "needs a list"),
        ({"models": ["json:JSONDecodr"]}, "Did you mean 'JSONDecoder'?"),
        (
            {"series": {"a": WITH_RV | {"per_step": False}}},
            "their units differ. Most likely you should give `per_step: true`",
        ),
        (
            {"series": {"a": WITH_RV | {"percent": True}}},
            "their units differ. Most likely you should leave out `percent`",
        ),
        ({"models": ["har", "har"]}, "'har' appears twice"),
        ({"models": [{"method": "har", "law": "gamma"}]}, "`law` is for the models of bns"),
        ({"models": [{"method": "har", "options": {"lags": 3}}]}, "only your own forecaster takes `options`"),
        ({"models": [{"law": "gamma", "fixed": {"phi": 0.5}}]}, "gamma on a: .*phi"),
        ({"models": ["nowhere:Model"]}, "cannot import nowhere:Model"),
        ({"series": {"a": PLAIN}}, "har forecasts a realised variance, and no series has one"),
        ({"series": {"a": WITH_RV, "b": PLAIN}}, "key 'series.b': every model needs a realised variance"),
        ({"series": {"a": PLAIN | {"price": "Clse"}}}, "key 'series.a': no column 'Clse'"),
        ({"series": {"a": PLAIN | {"law": "gamma"}}}, "key 'series.a.law': unknown key"),
        ({"series": {"a": PLAIN | {"example": "sp500"}}}, "either `example` or a file"),
        ({"series": {"a": {"example": "sp500", "price": "Clse"}}}, "no column 'Clse' in arch's sp500"),
        ({"series": {"Tables": WITH_RV}}, "would collide"),
        ({"series": {"a": WITH_RV, "A": WITH_RV}}, "would collide"),
        ({"series": {f"s{i}": WITH_RV for i in range(101)}}, "past the limit of 100"),
        ({"window": 398}, "400 observations are too few for a window of 398 followed by a horizon of 5"),
        ({"window": 50}, "key 'window'"),
        ({"refit": "yearly"}, "such as 250, or never"),
        ({"levels": [0.99]}, "0.01 for the value at risk at 99%"),
        ({"horizons": [5, 5]}, "appears twice"),
        ({"horizons": []}, "the list is empty"),
        ({"horizons": list(range(1, 12))}, "give 1 to 10 values"),
    ],
)
def test_a_fault_is_named_before_any_job_starts(tmp_path, keys, message):
    with pytest.raises(bns.InputError, match=f"backtest 'race'.*{message}"):
        load_race(write_race(tmp_path, **keys))
