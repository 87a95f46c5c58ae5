"""`bns run` takes its own arguments out of those for Snakemake."""

from pathlib import Path

import pytest

from bns.cli.run import split
from bns.workflow.settings import Settings


@pytest.mark.parametrize(
    "arguments",
    [
        "a.yaml b.yml --output out --config seed=2 --cores 1",
        "--cores 1 --output=out -C seed=2 a.yaml b.yml",
        "--configfile a.yaml --configfile=b.yml --config output=out seed=2 --cores 1",
        "--configfiles a.yaml b.yml --config=seed=2 --cores 1 --output out",
    ],
)
def test_each_spelling_gives_the_same_run(arguments):
    expected = Settings((Path("a.yaml"), Path("b.yml")), Path("out"), "2")
    assert split(arguments.split()) == (expected, ["--cores", "1"])
