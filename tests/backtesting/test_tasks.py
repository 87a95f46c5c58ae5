"""How a backtest's windows are laid out and shared among jobs, and which jobs a change of the config repeats."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from races import PLAIN, WITH_RV, all_tasks, forecasts, load_race, market, write_race

from bns.backtesting.tasks import tasks_of

MODELS = ["hawkes", "gjr-t", "har"]


@pytest.fixture(scope="module")
def race(tmp_path_factory):
    return load_race(write_race(tmp_path_factory.mktemp("race"), models=MODELS))


@given(st.integers(100, 399), st.none() | st.integers(1, 500), st.booleans())
def test_each_later_step_is_forecast_once_from_a_fit_that_ends_before_it(race, window, refit, expanding):
    backtest, (series,) = replace(race.backtest, window=window, refit=refit, expanding=expanding), race.backtest.series
    windows = backtest.windows(series)
    assert [step for _, stop, end in windows for step in range(stop, end)] == list(range(window, 400))
    assert all(start == (0 if expanding else stop - window) for start, stop, _ in windows)
    for model in backtest.models:
        tasks = tasks_of(backtest, series, race.series["a"], model, "")
        assert all([each for task in of_step.values() for each in task.windows] == windows for of_step in tasks)
        for task in tasks.forecasts.values():
            fitted = {each for file in tasks.fits_for(task) for each in tasks.fits[file].windows}
            assert fitted >= {each for each in windows if each.stop <= task.windows[-1].stop}


def test_the_days_within_a_gap_do_not_count_towards_a_window(tmp_path):
    table = market().drop(index=[*range(100, 120), *range(340, 355)])
    cube, dates = forecasts(write_race(tmp_path, table))["a"], table["Date"].to_numpy()[1:]
    assert (cube["window_start"] == dates[[0, 50]]).all() and (cube["window_end"] == dates[[299, 349]]).all()
    assert (cube["time"] == market()["Date"].to_numpy()[321:]).all()


def test_thousands_of_cheap_windows_fit_into_their_jobs_arguments(race):
    backtest, series = replace(race.backtest, refit=1), replace(race.backtest.series[0], steps=20_000)
    tasks = tasks_of(backtest, series, race.series["a"], backtest.models[-1], "")
    assert max(len(task.to_json()) for of_step in tasks for task in of_step.values()) < 32_000


def new_tasks(folder, table=None, **changes):
    """Return the series, model and step of each task that the changes add."""
    keys = {"models": MODELS, "refit": 10}
    before = {file for tasks in all_tasks(write_race(folder, **keys)).values() for each in tasks for file in each}
    after = all_tasks(write_race(folder, table, **keys | changes)).values()
    return [(t.series, t.model.name, t.step) for of in after for each in of for f, t in each.items() if f not in before]


def test_a_new_model_or_series_adds_only_its_own_tasks(tmp_path):
    assert {model for _, model, _ in new_tasks(tmp_path, models=["garch-t", *MODELS])} == {"garch-t"}
    assert {series for series, _, _ in new_tasks(tmp_path, series={"b": PLAIN, "a": WITH_RV})} == {"b"}
    assert not new_tasks(tmp_path, series={"renamed": WITH_RV}, models=[{"law": "hawkes", "name": "ours"}])


def test_other_levels_or_horizons_repeat_no_fit_that_does_not_depend_on_them(tmp_path):
    assert {step for _, _, step in new_tasks(tmp_path, levels=[0.025])} == {"forecast"}
    assert {model for _, model, step in new_tasks(tmp_path, horizons=[10]) if step == "fit"} == {"har"}


def test_a_changed_day_repeats_only_the_tasks_that_see_it(tmp_path):
    table = market()
    table.loc[400, "RV"] *= 1.1
    assert {step for _, _, step in new_tasks(tmp_path, table)} == {"forecast"}
    table.loc[385, "RV"] *= 1.1
    assert new_tasks(tmp_path, table).count(("a", "hawkes", "fit")) == 1
