"""Limits and accounts, which SLURM enforces only with an accounting database."""

import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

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
    started,
    study,
    succeeds,
    wait_until,
)
from runs import call, printed_so_far, wait_for

pytestmark = [pytest.mark.cluster, pytest.mark.usefixtures("accounting")]
DATABASE = ["--no-defaults", "--user=root", "--datadir=/run/database", "--innodb-log-file-size=8M"]
DAEMON_CONFIG = """DbdHost=localhost
DbdAddr=127.0.0.1
SlurmUser=root
LogFile=/run/slurm/accounting.log
StorageType=accounting_storage/mysql
StorageHost=127.0.0.1
StorageUser=root
"""
ENFORCEMENT = """AccountingStorageType=accounting_storage/slurmdbd
AccountingStorageHost=127.0.0.1
AccountingStorageEnforce=associations,limits,qos
"""


def manage(command):
    return call(["sacctmgr", "--immediate", *command.split()], ".")


@contextmanager
def daemon(*command):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def accounting():
    """The database and its port lie in the private namespaces. Afterwards SLURM has no accounting again."""
    config, daemon_config = Path("/etc/slurm/slurm.conf"), Path("/etc/slurm/slurmdbd.conf")
    usual = config.read_text()
    daemon_config.touch(0o600)
    daemon_config.write_text(DAEMON_CONFIG)
    call(["mariadb-install-db", *DATABASE, "--skip-test-db"], ".")
    with ExitStack() as daemons:
        socket = "--socket=/run/database/socket"
        daemons.enter_context(daemon("mariadbd", *DATABASE, socket, "--skip-grant-tables", "--bind-address=127.0.0.1"))
        wait_until(lambda: succeeds("mariadb-admin", "--no-defaults", socket, "ping"))
        daemons.enter_context(daemon("slurmdbd", "-D"))
        try:
            with controller_down():
                config.write_text(usual + ENFORCEMENT)
                wait_until(lambda: succeeds("sacctmgr", "list", "cluster"))
                manage("add cluster test")
                manage("add qos short MaxWall=1 Flags=DenyOnLimit")
                manage("add qos passing")
                manage("modify user root set qos=normal,short,passing")
                for account, limit in (("limited", "MaxSubmitJobs=2"), ("passing", "")):
                    manage(f"add account {account}")
                    manage(f"add user root account={account} {limit}")
            yield
        finally:
            with controller_down():
                config.write_text(usual)


@pytest.mark.parametrize("options", [[*SLURM, "--slurm-array-jobs=all"], GENERIC], ids=["slurm", "generic"])
def test_jobs_over_the_submit_limit_wait_without_spending_an_attempt(tmp_path, options):
    """The array is larger than the limit, so its jobs are submitted singly."""
    options = [*options, "--retries=0", "--default-resources", "slurm_account=limited"]
    with ExitStack() as stack:
        with node_busy() as submitted:
            process = stack.enter_context(started(study(tmp_path, 3), TARGET, *options, SBATCH_ACCOUNT="limited"))
            wait_for(lambda: "takes no more jobs" in printed_so_far(tmp_path), process, pause=0.1)
        printed = ending(process, tmp_path)
    assert printed.count("AssocMaxSubmitJobLimit") == 1 and "error: the job" not in printed
    assert len(submitted()) == 3 and len(set(submitted("%m"))) == 1


@pytest.mark.parametrize("profile", PROFILES)
def test_a_job_over_the_time_limit_fails_at_once_even_while_the_user_has_jobs(tmp_path, profile):
    with node_busy(), started(study(tmp_path, 2), TARGET, *PROFILES[profile], SBATCH_QOS="short") as process:
        printed = ending(process, tmp_path, status=1)
    assert "It could not be submitted: sbatch: error: QOSMaxWallDurationPerJobLimit" in printed


@pytest.mark.parametrize(
    ("options", "variable", "removal", "reason"),
    [
        (SLURM, "SBATCH_QOS", "delete qos passing", "InvalidQOS"),
        (GENERIC, "SBATCH_ACCOUNT", "delete user root account=passing", "InvalidAccount"),
    ],
    ids=["qos", "account"],
)
def test_a_job_that_loses_its_account_or_qos_is_cancelled_with_the_cause(tmp_path, options, variable, removal, reason):
    with ExitStack() as stack:
        with node_busy() as submitted:
            process = stack.enter_context(
                started(study(tmp_path, 1), TARGET, *options, "--retries=0", **{variable: "passing"})
            )
            wait_for(submitted, process, pause=0.1)
            manage(removal)
        assert f"can never start ({reason})" in ending(process, tmp_path, status=1)
        assert not queue("--states=pending")
