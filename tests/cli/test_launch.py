"""Snakemake's scheduler gets a limit on its rate only from the user, since any limit keeps it busy."""

import pytest

from bns.cli.launch import parse
from bns.shipped import ROOT

USUAL = ["--snakefile", str(ROOT / "Snakefile"), "--workflow-profile", str(ROOT / "profiles/default")]


def limit(*arguments):
    _, options = parse([*USUAL, *map(str, arguments)])
    found = options.max_jobs_per_timespan
    return found and (found.max_jobs, found.timespan)


def test_there_is_no_limit_by_default():
    assert limit("--cores", "2") is None


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("--max-jobs-per-timespan 5/1m", (5, 60)),
        ("--max-jobs-per-timespan=100/1s", (100, 1)),
        ("--max-jobs-per-time 5/1m", (5, 60)),
    ],
)
def test_a_limit_on_the_command_line_holds(arguments, expected):
    assert limit(*arguments.split()) == expected


@pytest.mark.parametrize("jobs", [3, 100])
def test_a_limit_in_a_profile_holds(tmp_path, jobs):
    (tmp_path / "profile.yaml").write_text(f"max-jobs-per-timespan: {jobs}/1s\n")
    assert limit("--profile", tmp_path) == (jobs, 1)
