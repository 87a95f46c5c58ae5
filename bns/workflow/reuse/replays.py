"""Run replays. A replay computes some stored results again, to find out whether they are still the same."""

import sys
from collections.abc import Callable, Mapping
from typing import NamedTuple

from bns.errors import BNSError
from bns.workflow.child_process import run_in_child

_LOG_LINES = 12


class Outcome(NamedTuple):
    difference: str = ""  # It is empty if the numbers agree.
    is_reworded: bool = False  # whether a fit has the same numbers, but other texts or further fields
    warning: str = ""


Replay = Callable[[], Outcome]  # It is a `partial`, so that it can be pickled.


def run(replays: Mapping[str, Replay], seconds: float | None) -> list[Outcome | None]:
    """Return the outcome of each analysis's replay, or None for one that did not end within the `seconds`."""
    if not replays:
        return []
    print(f"Code, packages or files have changed. Replaying a sample of {', '.join(replays)}.", file=sys.stderr)
    found = _in_own_process(replays, seconds)
    sys.stderr.writelines(f"warning: {outcome.warning}\n" for outcome in found if outcome.warning)
    return [*found, *[None] * (len(replays) - len(found))]


def _in_own_process(replays: Mapping[str, Replay], seconds: float | None) -> list[Outcome]:
    answers, status, printed = run_in_child(replays.values(), seconds)
    if status is not None and len(answers) < len(replays):
        cause = printed.strip().splitlines()[-_LOG_LINES:] or [f"The replay ended with the status {status}."]
        lead = f"{list(replays)[len(answers)]} could not be replayed, so its results are left as they are:"
        raise BNSError("\n  ".join([lead, *cause]))
    return [Outcome(*each) for each in answers]
