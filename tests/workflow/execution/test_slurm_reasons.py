"""How SLURM's reasons and messages are read. The reasons are from its page "Job Reason Codes" and from libslurm."""

import pytest

from bns.workflow.execution.cluster.generic import with_unique_job_name
from bns.workflow.execution.cluster.reasons import Refusal, classify_refusal, is_never_met, is_ordinary_wait

NEVER_MET = """AccountNotAllowed AssocMaxCpuMinutesPerJobLimit AssocMaxMemPerJob AssocMaxMemPerNode
    AssocMaxNodePerJobLimit AssocMaxWallDurationPerJobLimit BadConstraints DependencyNeverSatisfied InvalidAccount
    InvalidQOS JobHoldMaxRequeue MaxMemPerLimit PartitionTimeLimit QOSMaxBillingPerJob QOSMaxCpuPerNode
    QOSMaxMemoryPerJob QOSMinCpuNotSatisfied QOSMinGRES QOSNotAllowed"""
ORDINARY = """AssocGrpCpuLimit AssocGrpCPURunMinutesLimit AssocGrpMemRunMinutes AssocMaxJobsLimit BeginTime Dependency
    JobArrayTaskLimit MaxJobsPerAccount MaxNodePerAccount None Priority QOSGrpJobsLimit QOSMaxJobsPerUserLimit
    QOSMaxNodePerUserLimit QOSMaxSubmitJobPerUserLimit QOSResourceLimit Reservation Resources"""
WORTH_A_WARNING = """AccountingPolicy AssocGrpBillingMinutes AssocGrpCPUMinutesLimit JobHeldAdmin JobHeldUser
    PartitionConfig PartitionDown PartitionNodeLimit QOSGrpWallLimit ReqNodeNotAvail ReservationDeleted SomethingNew"""
POLICY = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"


@pytest.mark.parametrize(
    ("reasons", "expected"),
    [
        ([*NEVER_MET.split(), "Job's QOS not permitted to use this partition (a allows b not c)"], (True, False)),
        ([*ORDINARY.split(), "Nodes required for job are DOWN, DRAINED or reserved for jobs"], (False, True)),
        (WORTH_A_WARNING.split(), (False, False)),
    ],
)
def test_a_pending_job_is_given_up_or_waited_for_according_to_its_reason(reasons, expected):
    assert [reason for reason in reasons if (is_never_met(reason), is_ordinary_wait(reason)) != expected] == []


@pytest.mark.parametrize(
    ("message", "kind"),
    [
        (f"QOSMaxSubmitJobPerUserLimit {POLICY}", Refusal.QUEUE_LIMIT),
        (f"MaxSubmitJobsPerAccount {POLICY}", Refusal.QUEUE_LIMIT),
        (POLICY, Refusal.UNNAMED_LIMIT),
        (f"QOSMinMemory {POLICY}", Refusal.PERMANENT),
        (f"AssocGrpCPUMinutesLimit {POLICY}", Refusal.PERMANENT),
        ("Batch job submission failed: Invalid partition name specified", Refusal.PERMANENT),
        ("Please name an account and try again", Refusal.PERMANENT),
        ("Batch job submission failed: Resource temporarily unavailable", Refusal.OUTAGE),
        ("Slurm backup controller in standby mode", Refusal.OUTAGE),
    ],
)
def test_a_refusal_is_classified_by_its_message(message, kind):
    assert classify_refusal(message) is kind


@pytest.mark.parametrize(
    ("option", "start"),
    [("", "bns"), (" --job-name=mine", "mine"), (" -J mine", "mine"), (" --job-name 'a {rule}'", "bns")],
)
def test_each_run_gives_sbatch_a_job_name_of_its_own(option, start):
    given = f"/opt/bin/sbatch --parsable{option} --mem={{resources.mem_mb}}"
    command, name = with_unique_job_name(given)
    assert command == f"/opt/bin/sbatch --job-name={name} --parsable --mem={{resources.mem_mb}}"
    assert name.startswith(f"{start}-") and name != with_unique_job_name(given)[1]
