"""A backtest from its cubes of forecasts on: its scores, findings, tables, figures, report and stored results."""

import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from legibility import faults
from synthetic_backtest import backtest_folder

import bns
from bns.backtesting import comparisons
from bns.backtesting.design import ModelChoice
from bns.backtesting.losses import LOG_SCORE, QLIKE, QUANTILE_LOSS
from bns.cli.main import main
from bns.present.backtest import catalog, figures, findings, tables, wording
from bns.present.backtest.listing import backtest_listing
from bns.present.backtest_report import BacktestReport
from bns.present.figures.output import in_style
from bns.present.style import Style
from bns.provenance.stamp_readers import read_stamp

ODD = "=EWMA 0.94 & <b>_$"
MODELS = {
    "har": {"variance": 2},
    "gjr-t": {"variance": 3},
    ODD: {"failed": 1},
    "late": {"failed": 3},
    "bounded": {"variance": 400},
}


def with_gaps(cube):
    cube["x"][150] = cube["outcome"][150] = np.nan
    cube["log_density"].loc["bounded"][200] = -np.inf


@pytest.fixture(scope="module", autouse=True)
def few_draws():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(comparisons, "BOOTSTRAP_DRAWS", 100)
        yield


@pytest.fixture(scope="module")
def race(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results") / "race"
    results = backtest_folder(folder, MODELS, series=("sp500", "plain"), levels=(0.01, 0.05), edit=with_gaps)
    tables.write(results, page_width=5)
    return results


def page_of(results, monkeypatch):
    shown = []
    monkeypatch.setattr("bns.present.report.display", lambda data, **_: shown.append(data["text/html"]))
    report = BacktestReport(results.folder)
    for section in (report.findings, report.design, report.scores, report.coverage, report.windows):
        section()
    return "\n".join(shown)


def test_all_models_are_scored_on_the_steps_that_they_share(race):
    steps = race.forecasts("sp500").isel(time=[step for step in range(100, 400) if step != 150])
    scores, ratio = race.scores.sel(series="sp500"), steps["outcome"] / steps["variance"]
    expected = {
        "log_score": steps["log_density"].sum("time"),
        "qlike": (ratio - np.log(ratio) - 1).mean("time"),
        "squared_error": ((steps["outcome"] - steps["variance"]) ** 2).mean("time"),
        "violations": (steps["x"] < steps["quantile"]).sum("time"),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(scores[name].loc[["gjr-t", ODD]], values.transpose("model", ...).loc[["gjr-t", ODD]])
    assert scores["log_score_steps"] == 299 and scores["qlike_steps"].values.tolist() == [299, 295, 278]
    assert scores["log_score_difference"].loc[ODD, "gjr-t"] == scores["log_score"].loc[ODD] - scores["log_score"][1]
    lead = np.subtract(*steps["log_density"].loc[[ODD, "gjr-t"]].values)
    assert scores["log_score_std_error"].loc[ODD, "gjr-t"] == pytest.approx(lead.std() * np.sqrt(299), rel=0.3)


def test_a_missing_score_is_nan_and_an_impossible_return_counts(race):
    scores = race.scores
    for name in ("log_score", "joint_loss", "violations", "kupiec_p_value", "log_score_mcs_p_value"):
        assert scores[name].sel(model=["har", "late"]).isnull().all()
    assert scores["qlike"].loc["plain", "har"].isnull().all() and scores["qlike"].loc["sp500", "har"].notnull().all()
    assert (scores["log_score"].loc[:, "bounded"] == -np.inf).all()
    assert (scores["log_score_mcs_p_value"].loc[:, "bounded"] == 0).all()
    assert scores["windows"].loc["plain"].values.tolist() == [0, 4, 4, 4, 4]
    assert scores["failed_windows"].loc["plain"].values.tolist() == [0, 0, 1, 3, 0]


def test_the_scores_of_a_series_do_not_depend_on_the_other_series(race, tmp_path):
    alone = backtest_folder(tmp_path, MODELS, series=["plain"], levels=(0.01, 0.05), edit=with_gaps)
    xr.testing.assert_equal(alone.scores, race.scores.sel(series=["plain"]))


def test_the_findings_name_the_winner_and_all_that_the_scores_leave_out(race):
    listing = backtest_listing(race, [])
    (ranking,) = race.rankings(LOG_SCORE, series="sp500")
    lead, error, _ = ranking.against(ODD, "gjr-t")
    assert listing.main_findings[0].text.startswith(
        f"For the density of the next return, {ODD} has the best log score on both series. It leads gjr-t by "
        f"{lead:.0f} (standard error {error:.0f}) on sp500 and by "
    )
    assert listing.main_findings[0].text.endswith("No other model is in the 90% model confidence set.")
    assert "2 cases with too few steps for a test" in listing.main_findings[1].text
    concerns = " ".join(text for text, is_concern in listing.findings if is_concern)
    assert f"no estimate in 2 of 8 windows of {ODD} and 6 of 8 windows of late" in concerns
    assert "On sp500 and plain, late is left out of the log score, QLIKE" in concerns
    assert f"some forecasts of {ODD} are missing" in concerns and "bounded has an infinite log score" in concerns
    assert listing.warnings == ["plain: A return looks <wrong>."]


def test_a_lead_within_chance_is_called_so(tmp_path):
    def reorder(cube):
        cube["log_density"][1] = cube["log_density"].values[0, ::-1] + 0.005

    text, _ = findings.winners(backtest_folder(tmp_path, {"a": {}, "b": {}}, horizons=[1], edit=reorder))[0]
    assert "b has the best log score. It leads a by 2 (standard error " in text
    assert text.endswith("confidence set also holds a, so the first place may be chance.")


def test_a_lead_that_only_the_confidence_set_finds_is_doubted(race):
    (ranking,) = race.rankings(LOG_SCORE, series="sp500")
    weak = replace(ranking, pairs=np.where([0, 0, 1], 0.11, ranking.pairs))
    ((text, _),) = findings.winners(SimpleNamespace(rankings=lambda *_: [weak]))
    assert text.endswith("confidence set. Yet on sp500, the Diebold-Mariano test at 5% does not confirm the lead.")


def test_a_model_of_bns_is_described_with_its_data_and_its_fixed_values():
    sentence = wording.model_sentence(ModelChoice("plain", "filter", "hawkes", [], {"beta": 0}))
    assert sentence == "plain is the Gamma-Hawkes model, fitted to the returns alone, with β = 0."


def test_tables_are_stamped_and_mark_the_best_and_the_confidence_set(race):
    planned = {name for name in catalog.backtest_files(race.backtest) if name.startswith("tables/")}
    assert planned == {f"tables/{file.name}" for file in (race.folder / "tables").iterdir()}
    assert all(read_stamp(race.folder / name) == race.backtest.stamp for name in planned)
    latex = (race.folder / "tables/log_score.tex").read_text()
    best = race.scores["log_score"].loc["sp500", ODD].item()
    assert rf"=EWMA 0.94 \& $<$b$>$\_\$ & \textbf{{$\bullet$ {best:,.1f}}} & $\ast$ " in latex
    assert latex.count("textbf") == 2 and r"bounded & $-$$\infty$" in latex
    rows = pd.read_csv(race.folder / "tables/qlike.csv").set_index(["series", "model"])
    assert rows["reference_5"].groupby("series").first().to_dict() == {"sp500": "har", "plain": "gjr-t"}
    assert rows["qlike_5"]["plain", f"'{ODD}"] == pytest.approx(race.scores["qlike"].loc["plain", ODD, 5].item())
    split = [line for line in (race.folder / "tables/qlike.tex").read_text().splitlines() if line.startswith("series")]
    assert len(split) > 1 and all(line.endswith(r"difference \\") for line in split)


def test_the_report_keeps_names_as_text_and_gives_the_causes(race, monkeypatch):
    page = page_of(race, monkeypatch)
    assert "&amp; &lt;b&gt;_$" in page and "& <b>_$" not in page and "<wrong>" not in page
    assert "On plain, late has no estimate in 3 windows: “it &lt;is&gt; flat”." in page
    assert "step 101" in page and "no forecasts by har" in page and ">nan" not in page


@pytest.mark.parametrize(
    ("models", "steps", "finding"),
    [
        pytest.param({"gjr-t": {}}, 100, "there is no winner", marks=pytest.mark.slow),
        pytest.param({"a": {}, "b": {}}, 100, "a and b share the best log score. No other", marks=pytest.mark.slow),
        ({"a": {}, "b": {"variance": 9}}, 1, "too few steps to tell any lead from chance"),
        ({"a": {"failed": 9}, "b": {"failed": 9}}, 100, "there is no winner"),
    ],
    ids=["single", "twins", "one step", "no forecasts"],
)
def test_a_backtest_with_little_to_compare_still_gets_its_report(models, steps, finding, tmp_path, monkeypatch):
    results = backtest_folder(tmp_path, models, steps, horizons=[1])
    tables.write(results)
    assert finding in page_of(results, monkeypatch)
    assert all(read_stamp(file) == results.backtest.stamp for file in (tmp_path / "tables").iterdir())
    assert bns.open_results(tmp_path).tidy_comparisons().empty == ("winner" in finding)


def test_the_figures_end_at_the_scores_and_are_legible(race):
    cube = race.forecasts("plain")
    for ranking in race.rankings(LOG_SCORE, QLIKE, series="plain"):
        factor = 1 if ranking.score == LOG_SCORE else -ranking.steps
        for model, lead in figures.cumulative_leads(cube, ranking).items():
            assert lead[-1] == pytest.approx(factor * ranking.against(model, "gjr-t").difference)
    for ranking in race.rankings(QUANTILE_LOSS, series="plain"):
        for model, days in figures.is_violation(cube, ranking).items():
            assert days.sum() == race.scores["violations"].loc["plain", model, ranking.at]
    with in_style(Style()):
        leads = figures.cumulative(race, "sp500")
        assert not faults(leads) + faults(figures.violations(race, "plain"))
    cut = leads.axes[1]  # One model's QLIKE is far behind the others'.
    assert sum(min(line.get_ydata()) < cut.get_ylim()[0] for line in cut.lines) == 1


@pytest.mark.slow
def test_many_models_with_long_names_stay_legible_in_a_column(tmp_path):
    models = {f"a model with a rather long name, number {i}": {"variance": 1 + i / 20} for i in range(24)}
    results = backtest_folder(tmp_path, models, 100, horizons=[1, 5], levels=[0.01, 0.05])
    with in_style(Style(width=3.3)):
        assert not faults(figures.cumulative(results, "sp500")) + faults(figures.violations(results, "sp500"))


def test_the_stored_backtest_has_the_cubes_numbers_in_tidy_tables(race):
    stored = bns.open_results(race.folder.parent).backtests["race"]
    rows = stored.tidy_scores().query("score == 'qlike' and horizon == 5 and series == 'sp500'").set_index("model")
    cube = race.scores.sel(series="sp500", horizon=5, rival="har", model=list(rows.index))
    for column in ("difference", "std_error", "dm_p_value", "mcs_p_value"):
        np.testing.assert_equal(rows[column].to_numpy(), cube[f"qlike_{column}"].values)
    forecasts = stored.tidy_forecasts("plain").set_index("model").loc[ODD, "quantile_0.05"]
    np.testing.assert_equal(forecasts.to_numpy(), stored.forecasts("plain")["quantile"].loc[ODD, :, 0.05].values)
    estimates = stored.tidy_estimates().query("series == 'plain' and model == 'late'")
    assert estimates["parameter"].tolist() == ["", "", "", "law", "omega", "1.weights.0", "1.weights.1"]
    assert estimates["estimate"].tolist()[4:] == [1.5, 1, 2] and estimates["window_end"].tolist()[:2] == [100, 200]
    with pytest.raises(bns.InputError, match="Did you mean 'sp500'"):
        stored.forecasts("sp50")


def test_forecasts_from_another_config_are_refused(race, tmp_path):
    results = backtest_folder(tmp_path, {"a": {}}, 30)
    shutil.copy(race.folder / "sp500/forecasts.nc", tmp_path / "sp500")
    with pytest.raises(bns.InputError, match="from another config"):
        results.forecasts("sp500")


def test_export_writes_the_scores_or_the_tests_of_all_pairs(race, tmp_path, capsys):
    scores, pairs, stored = tmp_path / "scores.csv", tmp_path / "pairs.parquet", bns.open_results(race.folder)
    assert main(["export", str(race.folder), str(scores)]) == 0
    assert main(["export", str(race.folder), str(pairs), "--p-values"]) == 0
    rows = pd.read_csv(scores)
    assert np.allclose(rows["value"], stored.tidy_scores()["value"], 1e-9, 0) and f"'{ODD}" in set(rows["model"])
    assert len(pd.read_parquet(pairs)) == len(stored.tidy_comparisons()) and read_stamp(pairs) == stored.stamp
    assert main(["export", str(race.folder), str(scores), "--estimators", "har"]) != 0
    assert "race is a backtest" in capsys.readouterr().err


def test_a_horizon_that_missing_values_leave_without_outcomes_is_a_concern(tmp_path):
    def without_outcomes(cube):
        cube["outcome"][:, -1] = np.nan

    results = backtest_folder(tmp_path / "race", {"gjr-t": {}, "har": {"variance": 2}}, edit=without_outcomes)
    assert any("without a variance to score against: 100% at h = " in text for text, _ in findings.concerns(results))
