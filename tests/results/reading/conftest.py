import tarfile
from pathlib import Path

import pytest
from configs import scenario, write_config
from in_memory import results_of

from bns.workflow.config.load import load_study

ARCHIVE = Path(__file__).parents[2] / "compatibility/release_1/study.tar.xz"
# So short that some fits fail. The cases' names are what a spreadsheet or a CSV reader could stumble over.
STUDY = scenario(
    parameters={"rho": [0, -0.1]},
    cases={'=calm, "so"': {"parameters": {"lambda": 64}}, "wild é": {"observations": 12, "observe": {"noise": 0.2}}},
    replications=10,
    level=0.9,
    estimators=["simple", {"method": "simple", "name": "known", "fixed": {"rho": 0}}],
    tests={"no-leverage": {"rho": 0}, "no-drift": {"mu": 0, "beta": 0}},
)


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """Make a scenario's cubes, without Snakemake. Return its folder."""

    def stored(name, section):
        folder = tmp_path_factory.mktemp("results") / name
        folder.mkdir()
        results_of(load_study([write_config(folder, **{name: section})]).scenarios[name].scenario, folder)
        return folder

    return stored


@pytest.fixture(scope="session")
def cases(stored):
    return stored("cases", STUDY)


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(folder, filter="data")
    return folder / "results"
