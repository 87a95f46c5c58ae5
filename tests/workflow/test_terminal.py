"""What the real workflow prints, on a terminal and without one."""

import html
import os
import pty
import re
import select
import signal
import subprocess
import tempfile
import termios
import time
from contextlib import contextmanager, suppress

import pytest
from configs import scenario, write_config
from runs import BNS, call, heed_ctrl_c, jobs, run
from studies import DATASETS, SCENARIOS

MINE = """import os, pathlib, time
def chatty(x, v, dt, law):
    print("chatter")
    os.system("echo chatter")
    return {"mu": x.mean()}
def broken(x, v, dt, law):
    raise ZeroDivisionError("no luck")
def endless(x, v, dt, law):
    pathlib.Path("begun").touch()
    time.sleep(600)
def killed_once(x, v, dt, law):
    if not os.path.exists("killed"):
        pathlib.Path("killed").touch()
        os.kill(os.getpid(), 9)
    return chatty(x, v, dt, law)
"""


def write_mine(folder, **functions):
    (folder / "mine.py").write_text(MINE)
    write_config(
        folder, **{name: scenario(estimators=[f"mine:{each}"], stream=True) for name, each in functions.items()}
    )
    return [f"results/{name}/estimates.nc" for name in functions]


def assert_short_and_plain(printed):
    assert len(printed.splitlines()) <= 30, printed
    assert "\x1b" not in printed and printed.endswith("Open results/index.html\n")


def test_a_small_run_prints_at_most_30_lines_and_repeats_its_findings(mishaps, copy):
    printed = mishaps["without_a_home"]
    assert_short_and_plain(printed)
    findings = printed.partition("\nDone in ")[2].splitlines()[1:]
    assert {re.match(r"\w+", line)[0] for line in findings} >= {"a", "sweep", "Open"}
    assert findings[0].partition(": ")[2] in html.unescape((copy / "results/index.html").read_text())
    again = run(copy).splitlines()
    assert again[-len(findings) - 1 :] == ["Nothing to be done: all that was asked for is up to date.", *findings]
    warnings = sorted(line for line in printed.splitlines() if line.startswith("warning: dataset 'prices': "))
    assert warnings and warnings == sorted(line for line in again if line.startswith("warning: dataset"))


@pytest.mark.slow
def test_a_run_of_three_scenarios_and_a_dataset_prints_at_most_30_lines(copy):
    (copy / "mine.py").write_text(MINE)
    write_config(copy, datasets=DATASETS, **SCENARIOS, c=scenario(estimators=["simple", "mine:chatty"]))
    assert_short_and_plain(printed := run(copy))
    assert len(printed.splitlines()) <= 28  # With nothing done before, it would last for two more lines of progress.


@pytest.mark.slow
def test_a_killed_job_and_its_retry_show_and_an_estimator_s_prints_go_to_its_log(tmp_path):
    printed = run(tmp_path, *write_mine(tmp_path, a="killed_once"), "--retries", "1")
    assert 'a, replications 0-11" failed:\n  It was killed (signal 9)' in printed
    assert 'replications 0-11" again.' in printed and printed.splitlines()[-1].startswith("Done in ")
    assert "chatter" not in printed and "Job stats" not in printed and jobs(printed)["stream"] == 1
    assert next(tmp_path.glob("results/a/logs/stream/*/*.log")).read_text().count("chatter") == 24


class Terminal:
    def __init__(self, descriptor):
        self.descriptor, self.received = descriptor, b""

    def read_until(self, condition):
        deadline = time.monotonic() + 300
        while not condition():
            assert time.monotonic() < deadline, self.text
            if select.select([self.descriptor], [], [], 0.1)[0]:
                try:
                    self.received += os.read(self.descriptor, 65536)
                except OSError:  # The run has ended.
                    assert condition(), self.text

    @property
    def text(self):
        return self.received.decode(errors="replace")

    @property
    def rows(self):
        """As they look now, where a carriage return lets a line be written over."""
        rows = []
        for line in self.text.split("\n"):
            row = ""
            for part in line.split("\r"):
                row = part + row[len(part) :]
            rows.append(row.rstrip())
        return rows


@contextmanager
def on_a_terminal(folder, *arguments):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    process = subprocess.Popen(
        [*BNS, "run", "config.yaml", *arguments],
        cwd=folder,
        env=os.environ | {"TERM": "xterm"},
        stdout=theirs,
        stderr=theirs,
        start_new_session=True,
        preexec_fn=heed_ctrl_c,
    )
    os.close(theirs)
    try:
        yield process, Terminal(ours)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        os.close(ours)


@pytest.mark.slow
def test_a_terminal_has_one_bar_a_failure_at_once_and_a_clean_end_after_ctrl_c(tmp_path):
    targets = write_mine(tmp_path, a="broken", b="endless")
    with on_a_terminal(tmp_path, *targets, "--cores", "2", "--keep-going") as (process, terminal):
        terminal.read_until(lambda: "1 failed" in terminal.rows[-1] and (tmp_path / "begun").exists())
        assert "  ZeroDivisionError: no luck" in terminal.rows
        assert sum("%|" in row for row in terminal.rows) == 1
        os.killpg(process.pid, signal.SIGINT)
        terminal.read_until(lambda: "The same command resumes." in terminal.text)
        assert process.wait(60) == 130
    bars = re.findall(r"\r( *\d+%\|[^\r]*)", terminal.text)
    assert len(bars) > 2 and max(map(len, bars)) < 80
    assert not [row for row in terminal.rows if "%|" in row or "KeyboardInterrupt" in row]
    assert terminal.text.count("error: the job") == 1
    assert "ZeroDivisionError" in (tmp_path / re.search(r"Its log: (\S+)", terminal.text)[1]).read_text()


def test_the_bar_counts_the_jobs_and_gives_way_to_the_last_line(tmp_path):
    write_config(tmp_path, a=scenario())
    with on_a_terminal(tmp_path, "--until", "example_path") as (process, terminal):
        terminal.read_until(lambda: re.search(r"Done in .*\n", terminal.text))
        assert process.wait(60) == 0
    assert re.search(r"\r +0%\| +\| 0/1 jobs, 1 s so far", terminal.text)
    assert [row.split()[0] for row in terminal.rows if row and "warning" not in row] == ["Running", "Log:", "Done"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ("--dag", "digraph snakemake_dag"),
        ("--list-rules", "simulate_and_keep"),
        ("--summary", "results/a/estimates.nc"),
        ("--until example_path --verbose", "Job stats:"),
        ("--until example_path -p", "bns.workflow.steps .example_path"),
        ("--until example_path --quiet rules", "Finished jobid"),
    ],
)
def test_an_option_with_its_own_output_keeps_it(tmp_path, options, shown):
    write_config(tmp_path, a=scenario())
    printed = run(tmp_path, *options.split())
    assert shown in printed and not re.search("^(Running|Done in|Open) ", printed, re.MULTILINE)


@pytest.mark.slow
def test_a_run_with_a_limit_on_its_rate_does_not_wait_for_the_limit_s_timespan(tmp_path):
    write_config(tmp_path, a=scenario())
    command = [*BNS, "run", "config.yaml", "--until", "example_path", "--max-jobs-per-timespan", "50/1h"]
    assert "Done in" in call(command, tmp_path)


def test_a_mistake_that_snakemake_finds_shows(tmp_path):
    write_config(tmp_path, a=scenario())
    assert "No rule to produce results/a/nothing.nc" in run(tmp_path, "results/a/nothing.nc", fails=True)


def test_a_dry_run_estimates_and_names_an_estimator_that_fails_and_leaves_no_temporary_file(tmp_path):
    write_mine(tmp_path, a="chatty", b="broken")
    (temporary := tmp_path / "temporary").mkdir()
    kernels = os.environ.get("NUMBA_CACHE_DIR") or tempfile.gettempdir()
    printed = call([*BNS, "run", "config.yaml", "--dry-run"], tmp_path, TMPDIR=temporary, NUMBA_CACHE_DIR=kernels)
    assert not [path for path in temporary.iterdir() if path.is_file()]
    assert jobs(printed)["stream"] == 2 and "chatter" not in printed
    assert re.search(r"^CPU time: about \d+ .*\nDisk: about [\d.]+ MB", printed, re.MULTILINE)
    assert "the trial of b failed: ZeroDivisionError: no luck" in printed
    assert "Your own code in b did not get through the trial" in printed
    assert not (tmp_path / "results").exists()
