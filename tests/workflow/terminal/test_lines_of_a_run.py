"""The words for findings, failures and amounts, and which options keep Snakemake's own log."""

import os

import pytest
from snakemake.cli import parse_args

from bns.present.findings import Finding
from bns.present.index import Listing
from bns.workflow import main_findings
from bns.workflow.costs import Cost, PlannedJob
from bns.workflow.execution.executors import describe_signal
from bns.workflow.main_findings import select
from bns.workflow.terminal import display
from bns.workflow.terminal.failures import Failures
from bns.workflow.terminal.messages import duration, size

FINE = [("none failed", False), ("covers", False), ("unbiased", False)]


def listing(name, findings, main=()):
    return Listing(name, [], [], [], [Finding(*each) for each in findings], [Finding(*each) for each in main])


def concerned(name, count):
    return listing(name, [*FINE, *((f"bad {number}", True) for number in range(count))])


def test_concerns_come_first_and_each_scenario_gets_its_turn():
    assert select([listing("a", FINE, []), concerned("b", 2), concerned("c", 1)]) == [
        "b, a concern: bad 0",
        "c, a concern: bad 0",
        "b, a concern: bad 1",
        "a: covers",
    ]


def test_a_concern_without_room_is_counted_and_no_good_news_takes_its_place():
    lines = select([listing("a", FINE), concerned("b", 4), concerned("c", 3)])
    assert len(lines) == 6 and all("a concern" in line for line in lines[:5])
    assert lines[-1] == "The page has 2 more concerns."


def test_a_scenario_with_tests_leads_with_those():
    size = ("the size holds", False)
    lines = select([listing("a", [*FINE, size], [size])])
    assert lines == ["a: the size holds", "a: covers", "a: unbiased", "a: none failed"]
    lines = select([listing("a", [*FINE, ("biased", True), size], [size])])
    assert lines == ["a, a concern: biased", "a: the size holds"]


def test_the_findings_of_another_page_are_not_shown(tmp_path):
    (tmp_path / "index.html").write_text("first")
    main_findings.save([listing("a", FINE[:1])], ["odd"], tmp_path)
    assert main_findings.load(tmp_path) == (["odd"], ["a: none failed"])
    (tmp_path / "index.html").write_text("second")
    assert main_findings.load(tmp_path) == ([], [])


@pytest.fixture
def logged(tmp_path):
    def logged(step, text=None):
        log = tmp_path / f"{step}.log"
        if text is not None:
            log.write_text(text)
        return PlannedJob(step, "a", step.title(), str(log), Cost())

    return logged


def test_a_failure_shows_the_end_of_the_job_s_log(logged):
    job = logged("stream", "early\n" + 100 * "chatter\n" + "error: the disk is full\n")
    text = Failures().describe([job], "", [])
    assert text.startswith('error: the job "Stream" failed:\n  chatter') and "early" not in text
    assert text.endswith(f"\n  error: the disk is full\n  Its log: {job.log}")


def test_an_error_that_the_step_has_recorded_shows_without_what_came_before(logged):
    job = logged("stream", 'chatter\n{"error": "the disk is full\\nFree here: 0 MB."}\n')
    expected = f'error: the job "Stream" failed:\n  the disk is full\n  Free here: 0 MB.\n  Its log: {job.log}'
    assert Failures().describe([job], "", []) == expected


def test_a_failed_group_shows_the_job_that_failed_and_what_slurm_says(logged):
    failures, slurm = Failures(), logged("slurm", "Building DAG of jobs...\n").log
    assert '"Simulate" failed:\n  no luck' in failures.describe(
        [logged("estimate"), logged("simulate", "no luck")], "", []
    )
    killed = logged("estimate", "")
    os.utime(logged("simulate").log, (0, 0))
    text = failures.describe([killed, logged("simulate")], "SLURM job 7 ended as OUT_OF_MEMORY. ", [slurm])
    assert text.splitlines() == [
        'error: the job "Estimate" failed:',
        "  SLURM job 7 ended as OUT_OF_MEMORY.",
        f"  Its log: {killed.log}",
        f"  Its log: {slurm}",
    ]


def test_one_cause_is_spelt_out_once_and_another_still_shows(logged):
    failures = Failures()
    texts = [failures.describe([logged("stream", f"failed on replication {row}")], "", []) for row in range(50)]
    assert [len(text.splitlines()) for text in texts if text] == [3, 1]
    assert "MemoryError" in failures.describe([logged("stream", "MemoryError")], "", [])


@pytest.mark.parametrize("status", [137, -9])
def test_a_killed_job_is_told_from_one_that_gave_up(status):
    assert "memory" in describe_signal(status)
    assert describe_signal(1) == ""


def test_amounts_are_rounded():
    assert [duration(each) for each in (0.2, 43.4, 754, 432_000)] == ["1 s", "43 s", "13 min", "120 h"]
    assert [size(each) for each in (41_234, 999_000, 1.284e9, 1.3e14)] == ["41 kB", "1 MB", "1.3 GB", "130 TB"]


def test_snakemake_still_has_the_options_that_choose_the_display():
    _, options = parse_args([])
    assert {*display.OTHER_TASKS, *display.VERBOSE, *display.PARTIAL_RUN} - vars(options).keys() == set()
