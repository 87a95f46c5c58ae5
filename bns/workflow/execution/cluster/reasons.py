"""Interpret the reasons that SLURM gives for refusing a job, or for leaving it pending.

The patterns follow the naming scheme of SLURM's page "Job Reason Codes", so they also cover limits on new resources.
"""

import re
from enum import Enum, auto

_NEVER_MET = re.compile(
    r"Per(Job|Node)|^QOSMin|^MaxMemPerLimit|^PartitionTimeLimit|^BadConstraints"  # The request breaks a fixed limit.
    r"|^Invalid|NotAllowed|not permitted"  # The account or QOS cannot be used.
    r"|^DependencyNeverSatisfied|^JobHoldMaxRequeue|^launch failed requeued held"
)
_ORDINARY = re.compile(
    r"|None|Priority|Resources|Nodes required for job are .*|Licenses|Reservation|BeginTime|Dependency"
    r"|Prolog|Cleaning|WaitingForScheduling|SchedDefer|FedJobLock|BurstBuffer(Resources|StageIn)"
    # These limits leave room again when other jobs end. A spent budget of minutes does not.
    r"|\w+Per(User|Account)\w*|(Assoc|QOS)Grp(\w+RunMinutes\w*|(?!\w*(Minutes|Wall))\w+)"
    r"|AssocMaxJobsLimit|JobArrayTaskLimit|(Association|QOS)(Job|Resource)Limit"
)
_OUTAGE = re.compile(
    r"Unable to contact slurm controller|(Socket|Connection) timed out|Connection (refused|reset)|Zero Bytes"
    r"|Communication \w+ failure|Unexpected message received|in standby mode|submissions disabled"
    r"|Unable to create job record|temporarily (unavailable|unable|disabled)",
    re.IGNORECASE,
)


class Refusal(Enum):
    QUEUE_LIMIT = auto()
    OUTAGE = auto()
    UNNAMED_LIMIT = auto()  # It may be on the number of jobs, or on the size of this one.
    PERMANENT = auto()


def classify_refusal(message: str) -> Refusal:
    """Return the kind of failure that an error message of sbatch describes."""
    if re.search(r"(Max|Grp)SubmitJob", message):
        return Refusal.QUEUE_LIMIT
    if _OUTAGE.search(message):
        return Refusal.OUTAGE
    names_a_limit = re.search(r"\b(Assoc|QOS)(Max|Min|Grp)|\bMax\w+Per", message)
    if "violates accounting/QOS policy" in message and not names_a_limit:
        return Refusal.UNNAMED_LIMIT
    return Refusal.PERMANENT


def is_never_met(reason: str) -> bool:
    """Return whether a job that is pending for this reason stays so until someone changes it or the cluster."""
    return bool(_NEVER_MET.search(reason))


def is_ordinary_wait(reason: str) -> bool:
    """Return whether a job that is pending for this reason only waits for its turn."""
    return bool(_ORDINARY.fullmatch(reason))
