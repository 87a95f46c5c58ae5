"""The verdict on the paper follows from a run's results, and opens the index."""

import shutil

import pytest
import xarray as xr
from configs import scenario, write_config
from in_memory import results_of
from markupsafe import Markup

from bns.present import paper_values
from bns.present.index import index_page, scenario_listing
from bns.present.reproduction import verdict_on
from bns.present.tables.scenario import build
from bns.results.cubes import Results, save_cube
from bns.workflow.config.load import load_study


def run(folder, **changes):
    config = write_config(folder, paper=scenario(**{"observations": 8000} | changes))
    return results_of(load_study([config]).scenarios["paper"].scenario, folder)


def opening(results):
    page = index_page([scenario_listing(results, [])], [], results.scenario.stamp)
    return page[page.index("</h1>") : page.index("</table>")]


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    return run(tmp_path_factory.mktemp("paper"), replications=1000)


def test_the_index_opens_with_the_verdict_and_its_table_and_without_a_warning(paper):
    first = opening(paper)
    assert Markup(first).striptags().startswith("Section 4 of Hubalek and Posedel's paper is reproduced. ")
    assert "1,000 replications confirm them" in first and first.count("<td>agrees</td>") == 6
    assert not any(word in first for word in ("concern", "warning", "flagged", "misprint"))
    assert [row[-2] for row in build(paper, "paper_facts").cells()] == ["agrees"] * 4 + ["misprint"] * 3


@pytest.mark.parametrize(
    ("file", "variable", "change", "problem"),
    [
        ("covariance.nc", "s", lambda s: 1.01 * s, "do not give the printed value of the standard deviation of ν"),
        ("summary.nc", "empirical_sd", lambda sd: 1.2 * sd, "does not confirm the standard deviation of ν"),
        ("summary.nc", "empirical_sd", lambda sd: sd * float("nan"), "does not confirm the standard deviation of ν"),
        ("summary.nc", "correlation", lambda r: -r, "does not confirm the correlation of ν and α"),
        ("summary.nc", "bias", lambda bias: bias + 0.1, "estimates of ν, μ and ρ have a large bias"),
        ("summary.nc", "failure_rate", lambda rate: rate + 0.05, "5.0% of the fits failed"),
    ],
)
def test_results_that_contradict_the_paper_are_called_so(paper, tmp_path, file, variable, change, problem):
    folder = shutil.copytree(paper.folder, tmp_path / "paper")
    cube = xr.load_dataset(folder / file)
    save_cube(cube.assign({variable: change(cube[variable])}), folder / file)
    first = opening(Results(folder))
    assert '<p class="concern"><b>This run does not reproduce Section 4' in first and problem in first


def test_only_the_known_misprints_are_excused(paper, monkeypatch):
    monkeypatch.setitem(paper_values.FACTS, "mean_jump", "0.0256")
    verdict = verdict_on(paper)
    assert verdict.is_concern and "the printed value of the mean jump size" in verdict.evidence


@pytest.mark.parametrize("replications", [1, 20])
def test_a_small_run_claims_no_reproduction(tmp_path, replications):
    verdict = verdict_on(run(tmp_path, replications=replications))
    assert verdict.headline.startswith("This run is too small to confirm") and not verdict.is_concern


def test_another_design_gets_no_verdict(tmp_path):
    assert "Section 4" not in opening(run(tmp_path, observations=300))
