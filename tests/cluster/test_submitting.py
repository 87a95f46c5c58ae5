"""A run waits for a cluster that will take its jobs later, and stops for one that never will."""

import sys

import pytest
from on_slurm import (
    GENERIC,
    PROFILES,
    SLURM,
    TARGET,
    controller_down,
    ending,
    node_busy,
    queue,
    stand_in,
    started,
    study,
)
from runs import printed_so_far, wait_for

pytestmark = pytest.mark.cluster
POLICY = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"


def test_both_profiles_submit_after_an_outage_of_the_controller(tmp_path):
    """The two runs share the outage, since each command takes SLURM some ten seconds to give up."""
    first, second = tmp_path / "slurm", tmp_path / "generic"
    for folder in (first, second):
        folder.mkdir()
        study(folder, 2)
    path = stand_in(tmp_path, sbatch='touch submitting; until [ -e ../down ]; do sleep 0.1; done; exec $real "$@"')
    with (
        node_busy() as submitted,
        started(first, TARGET, *SLURM, "--retries=0", PATH=path) as one,
        started(second, TARGET, *GENERIC, "--retries=0", PATH=path) as other,
    ):
        runs = {first: one, second: other}
        for folder, process in runs.items():
            wait_for((folder / "submitting").exists, process)
        with controller_down():
            (tmp_path / "down").touch()
            for folder, process in runs.items():
                wait_for(lambda folder=folder: "cannot take jobs" in printed_so_far(folder), process, pause=0.1)
        wait_for(lambda: submitted() == 4 * ["PENDING"], one, pause=0.2)
    for printed in map(printed_so_far, runs):
        assert printed.count("Unable to contact slurm controller") == 1 and "error: the job" not in printed


@pytest.mark.parametrize("profile", PROFILES)
def test_the_job_of_an_sbatch_that_timed_out_is_cancelled_before_it_is_submitted_again(tmp_path, profile):
    sbatch = """if mkdir first 2> /dev/null; then
            $real "$@" > /dev/null; echo "sbatch: error: Socket timed out on send/recv operation" >&2; exit 1
        fi
        exec $real "$@" """
    path = stand_in(tmp_path, sbatch=sbatch)
    with node_busy() as submitted, started(study(tmp_path, 1), TARGET, *PROFILES[profile], PATH=path) as process:
        wait_for(lambda: len(submitted()) == 2, process, pause=0.1)
        assert sorted(submitted()) == ["CANCELLED", "PENDING"]
        assert len(set(submitted("%m"))) == 1


def test_a_limit_without_a_name_is_waited_for_while_the_user_has_jobs(tmp_path):
    sbatch = f"""grep -q "takes no more jobs" started.log && exec $real "$@"; echo "{POLICY}" >&2; exit 1"""
    path = stand_in(tmp_path, sbatch=sbatch)
    with node_busy() as submitted, started(study(tmp_path, 2), TARGET, *SLURM, "--retries=0", PATH=path) as process:
        wait_for(lambda: len(submitted()) == 2, process, pause=0.1)
    assert printed_so_far(tmp_path).count(POLICY) == 1


def test_a_limit_without_a_name_is_final_if_the_user_has_no_jobs(tmp_path):
    path = stand_in(tmp_path, sbatch=f'echo "{POLICY}" >&2; exit 1')
    with started(study(tmp_path, 2), TARGET, *GENERIC, PATH=path) as process:
        assert f"It could not be submitted: {POLICY}" in ending(process, tmp_path, status=1)


def test_a_run_stops_once_its_patience_with_a_closed_queue_is_spent(tmp_path):
    path = stand_in(tmp_path, sbatch="echo AssocGrpSubmitJobsLimit >&2; exit 1")
    patch = "import runpy, bns.workflow.execution.cluster.queue as queue; queue.LONGEST_WAIT_SECONDS = 0"
    impatient = [sys.executable, "-c", f"{patch}; runpy.run_module('bns', run_name='__main__')"]
    with started(study(tmp_path, 2), TARGET, *SLURM, bns=impatient, PATH=path) as process:
        printed = ending(process, tmp_path, status=1)
    assert "No job could be submitted for 30 minutes: AssocGrpSubmitJobsLimit." in printed
    assert "Trying the job" not in printed


@pytest.mark.parametrize("profile", PROFILES)
def test_a_job_over_its_partition_s_memory_is_cancelled_with_the_cause(tmp_path, profile):
    options = [*PROFILES[profile], "--retries=0", "--default-resources", "slurm_partition=lean"]
    with started(study(tmp_path, 1), TARGET, *options, SBATCH_PARTITION="lean") as process:
        assert "can never start (MaxMemPerLimit)" in ending(process, tmp_path, status=1)
        assert not queue("--states=pending")
