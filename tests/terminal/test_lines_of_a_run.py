"""The words for findings, failures and amounts, and which options keep Snakemake's own log."""

import pytest
from snakemake.cli import parse_args

from bns.terminal import display, words
from bns.terminal.ending import closing_lines, main_findings
from bns.terminal.failures import Failures, describe_signal, ending_signal
from bns.wiring import headlines
from bns.wiring.headlines import Entry
from bns.wiring.workload.tasks import Task

FINE = [("none failed", False), ("covers", False), ("unbiased", False)]


def concerned(name, count):
    return Entry(name, [*FINE, *((f"bad {number}", True) for number in range(count))], [])


def test_concerns_come_first_and_each_scenario_gets_its_turn():
    assert main_findings([headlines.of_scenario("a", FINE, []), concerned("b", 2), concerned("c", 1)]) == [
        "b, a concern: bad 0",
        "c, a concern: bad 0",
        "b, a concern: bad 1",
        "a: covers",
    ]


def test_a_concern_without_room_is_counted_and_no_good_news_takes_its_place():
    lines = main_findings([Entry("a", FINE, []), concerned("b", 4), concerned("c", 3)])
    assert len(lines) == 6 and all("a concern" in line for line in lines[:5])
    assert lines[-1] == "The page has 2 more concerns, in c and b."


def test_a_scenario_with_tests_leads_with_those():
    size = ("the size holds", False)
    lines = main_findings([headlines.of_scenario("a", [*FINE, size], [size])])
    assert lines == ["a: the size holds", "a: covers", "a: unbiased", "a: none failed"]
    lines = main_findings([headlines.of_scenario("a", [*FINE, ("biased", True), size], [size])])
    assert lines == ["a, a concern: biased", "a: the size holds"]


def test_the_findings_of_another_page_are_not_shown(tmp_path):
    (tmp_path / "index.html").write_text("first")
    headlines.save([Entry("a", FINE[:1], ["odd"])], tmp_path)
    opening = f"Open {tmp_path}/index.html"
    assert closing_lines(tmp_path) == (["warning: dataset 'a': odd"], ["a: none failed", opening])
    (tmp_path / "index.html").write_text("second")
    assert closing_lines(tmp_path) == ([], [opening])


@pytest.fixture
def logged(tmp_path):
    def logged(step, text):
        (log := tmp_path / f"{step}.log").write_text(text)
        return Task(step, step.title(), str(log))

    return logged


def test_a_failure_shows_the_job_s_own_message_without_what_came_before(logged):
    task = logged("stream", "chatter\nerror: the disk is full\nFree here: 0 MB.\n")
    expected = f'error: the job "Stream" failed:\n  the disk is full\n  Free here: 0 MB.\n  Its log: {task.log}'
    assert Failures().describe([task], "", []) == expected


def test_a_failed_group_shows_the_job_that_failed_and_what_slurm_says(logged):
    done = logged("simulate", "done: 1.00 s of work, 2.00 s of CPU, 9 MB at the peak\n")
    killed = logged("estimate", "estimate a 0-9: 1 of 10 replications, about 90 s left\n")
    slurm = logged("slurm", "Building DAG of jobs...\nslurmstepd: error: Detected 1 oom_kill event\n")
    text = Failures().describe([killed, done], "SLURM job 7 ended as OUT_OF_MEMORY. ", [slurm.log])
    assert text.splitlines()[:3] == [
        'error: the job "Estimate" failed:',
        "  slurmstepd: error: Detected 1 oom_kill event",
        "  SLURM job 7 ended as OUT_OF_MEMORY.",
    ]


def test_one_cause_is_spelt_out_once_and_another_still_shows(logged):
    failures = Failures()
    texts = [failures.describe([logged("stream", f"failed on replication {row}")], "", []) for row in range(50)]
    assert [len(text.splitlines()) for text in texts if text] == [3, 1, 1, 1]
    assert "MemoryError" in failures.describe([logged("stream", "MemoryError")], "", [])


@pytest.mark.parametrize("end", ["returned non-zero exit status 137.", "died with <Signals.SIGKILL: 9>."])
def test_a_killed_job_is_told_from_one_that_gave_up(end):
    assert "memory" in describe_signal(ending_signal(f"Command 'x' {end}"))
    assert ending_signal("Command 'x' returned non-zero exit status 1.") is None


def test_amounts_have_two_digits():
    assert [words.duration(each) for each in (0.2, 43.4, 754, 432_000)] == ["1 s", "43 s", "13 min", "120 h"]
    assert [words.size(each) for each in (41_234, 999_000, 1.284e9, 1.3e14)] == ["41 kB", "1 MB", "1.3 GB", "130 TB"]


def test_snakemake_still_has_the_options_that_choose_the_display():
    _, options = parse_args([])
    assert {*display.OTHER_TASKS, *display.MORE_LOG, *display.PARTS} - vars(options).keys() == set()
