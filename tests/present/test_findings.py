"""What the index and a report say of a study."""

import re

import numpy as np
import pytest
import xarray as xr
from configs import scenario, write_config
from in_memory import results_of
from markupsafe import Markup
from scipy import stats

from bns.present.findings import findings_of
from bns.present.index import index_page, scenario_listing
from bns.present.tables.scenario import build
from bns.results.cubes import Results, save_cube
from bns.results.departures import Departure, largest_unmarked_bias, lowest_unmarked_coverage, mark_departures
from bns.workflow.config.load import load_study

# Estimates of rho that are normal about its true value, with the errors that each name says.
PLUGINS = """
import numpy as np
def _draw(x):
    return np.random.default_rng(x[:2].view(np.uint64)).normal(-0.1, 1)
def honest(x, v, dt, law):
    return {"rho": _draw(x)}, {"rho": 1}
def half(x, v, dt, law):
    return {"rho": _draw(x)}, {"rho": 1 if x[5] > 0 else np.nan}
def never(x, v, dt, law):
    return {"rho": _draw(x) + 50}, {"rho": 1}
def certain(x, v, dt, law):
    return {"rho": _draw(x)}, {"rho": 0}
def constant(x, v, dt, law):
    return {"rho": 0.3}
def wild(x, v, dt, law):
    return {"rho": _draw(x) + 5 + 1e5 * (x[3] > 0.03)}
def long_only(x, v, dt, law):
    return {"rho": _draw(x)}, {"rho": 1 if len(x) > 10 else np.nan}
"""


def study(folder, content):
    (folder / "own.py").write_text(PLUGINS)
    return results_of(load_study([write_config(folder, a=content)]).scenarios["a"].scenario, folder)


def own(*names):
    estimators = [{"method": f"own:{name}", "name": name} for name in names]
    return scenario(observations=10, replications=400, estimators=estimators)


def said(results):
    return " ".join(finding.text for finding in findings_of(results, mark_departures(results)))


@pytest.fixture(scope="module")
def noisy(tmp_path_factory):
    parameters = {"zeta": 0.03, "eta": 3e-4, "lambda": [1.5, 40], "mu": 0.2, "beta": 0, "rho": -0.3}
    content = scenario(observations=2000, replications=150, observe={"noise": 0.4}, estimators=["lagged"])
    return study(tmp_path_factory.mktemp("noisy"), content | {"parameters": parameters})


def test_the_worst_point_leads_though_it_is_not_the_last(noisy):
    first = noisy.estimates.sel({"lambda": 1.5, "estimator": "lagged"})
    failed = float((first["status"] != 0).mean())
    eta, error = (
        first[name].sel(moment="eta").dropna("replication") for name in ("moment_estimate", "moment_std_error")
    )
    covered = float((abs(eta - 3e-4) <= 1.959964 * error).mean())
    assert failed > 0.25 and covered < 0.8
    assert re.search(rf"failure rate reaches {100 * failed:.0f}% \(Monte Carlo error \d%\) at λ = 1.5", said(noisy))
    assert re.search(rf"falls to {100 * covered:.0f}% \(Monte Carlo error \d%\) for η at λ = 1.5", said(noisy))
    page = index_page([scenario_listing(noisy, [])], [], noisy.scenario.stamp)
    top = Markup(page[page.index("<tbody>") : page.index("</tbody>")].replace("</td>", " |")).striptags()
    assert re.match(rf"a \| ?‡ {100 * failed:.0f} \(\d\) \| ?at λ = 1.5 \| ?‡ {100 * covered:.0f} ", top)


def test_tables_cover_zeta_and_eta_and_mark_them(noisy):
    for name in ("performance", "robust"):
        assert list(build(noisy, name).data["parameter"][:8]) == [
            "nu",
            "alpha",
            "lambda",
            "mu",
            "beta",
            "rho",
            "zeta",
            "eta",
        ]
    table = build(noisy, "performance")
    coverage = [column.header for column in table.columns].index("coverage (%)")
    assert table.cells()[7][coverage].startswith("‡ ")


def test_missing_intervals_are_counted_and_are_no_misses(tmp_path):
    results = study(tmp_path, own("half"))
    row, cube = results.summary.sel(estimator="half", parameter="rho"), results.estimates.sel(parameter="rho")
    given = cube["std_error"].notnull()
    having, hits = int(given.sum()), int((given & (abs(cube["estimate"] + 0.1) <= 1.959964)).sum())
    assert (row["coverage"], row["coverage_count"], row["without_interval"]) == (hits / having, having, 400 - having)
    assert row["coverage_mcse"] == pytest.approx(np.sqrt(hits * (having - hits) / having**3))
    assert f"{400 - having} of 400 successful fits give no interval for ρ" in said(results)
    assert "All 95% intervals reach their nominal coverage, within Monte Carlo error" in said(results)
    assert f"with {having} replications" in said(results)
    assert build(results, "findings").data["no_interval_rate"].item() == pytest.approx(1 - having / 400)


def test_a_summary_from_before_the_counts_is_judged_from_its_estimates(tmp_path):
    expected = said(study(tmp_path, own("half")))
    for name in ("summary.nc", "summary_generic.nc"):
        cube = xr.load_dataset(tmp_path / name)
        cube["coverage"] = cube["coverage_of_all"]
        save_cube(cube.drop_vars([each for each in cube if re.search("_count|without_", each)]), tmp_path / name)
    assert said(Results(tmp_path)) == expected


def test_a_coverage_of_zero_is_marked_and_an_honest_estimator_is_not(tmp_path):
    results = study(tmp_path, own("honest", "never"))
    rows = mark_departures(results).rows.set_index(["estimator", "parameter"])
    marks = rows[["coverage_departure", "bias_departure"]]
    assert (rows.loc[("never", "rho"), ["coverage", "coverage_mcse"]] == 0).all()
    assert (marks.loc["never", "rho"] == Departure.LARGE).all() and not marks.loc["honest"].any(axis=None)
    assert "nominal 95% for 1 of 2 estimators. It falls to 0% for ρ with the estimator “never”." in said(results)


@pytest.mark.parametrize(
    ("name", "sentence"),
    [
        ("certain", "It falls to 0% for ρ"),
        ("constant", "the same wrong value for ρ"),
        ("wild", r"The largest median bias is [45]\.\d+ standard deviations \(.*\) for ρ"),
    ],
)
def test_a_zero_error_a_constant_or_a_few_wild_estimates_hide_nothing(tmp_path, name, sentence):
    assert re.search(sentence, said(study(tmp_path, own(name))))


def test_a_point_without_any_interval_is_named(tmp_path):
    results = study(tmp_path, own("long_only") | {"observations": [10, 20]})
    assert "400 of 400 successful fits give no interval for ρ at n = 10" in said(results)
    assert build(results, "findings").data["no_interval_rate_departure"].item() == Departure.LARGE


def test_an_exact_or_fixed_parameter_is_no_finding(tmp_path):
    fixed = {"method": "simple", "name": "known", "fixed": {"beta": -0.5}}
    rows = mark_departures(study(tmp_path, scenario(replications=40, estimators=["support", fixed]))).rows
    rows = rows.set_index(["estimator", "parameter"]).loc[[("support", "lambda"), ("known", "beta")]]
    assert not rows.filter(like="_departure").any(axis=None) and rows["bias_in_sd"].isna().all()


@pytest.mark.parametrize("replications", [1, 2])
def test_a_study_of_next_to_nothing_claims_nothing(tmp_path, replications):
    results = study(tmp_path, scenario(replications=replications))
    assert not any(finding.is_concern for finding in findings_of(results, mark_departures(results)))
    assert "a shortfall is significant only below" in said(results) and build(results, "findings").cells()


@pytest.mark.parametrize("count", [5, 300, 40_000])
def test_what_chance_would_explain_follows_the_exact_laws(count):
    for level in (0.8, 0.95):
        assert lowest_unmarked_coverage(count, 0.001, level) == stats.binom.ppf(0.0005, count, level) / count
    assert largest_unmarked_bias(count, 0.001) == pytest.approx(stats.t.isf(0.0005, count - 1) / np.sqrt(count))
