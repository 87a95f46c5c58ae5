"""Decide what becomes of the stored estimates of each analysis. Nothing here changes a file.

Estimates stay valid while their revisions and the user's own code are the same, and a replay gives the same numbers.
A folder whose estimates the run would replace is set aside whole. The run then builds on the folder that has the most
of what it needs, which is its own or one that was set aside before.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from bns.files import digest
from bns.provenance.code_record import CodeRecord
from bns.provenance.set_aside import ASIDE, is_aside
from bns.workflow.reuse import replays
from bns.workflow.reuse.requested_estimates import RequestedEstimates, has_estimates

_DRY_RUN_SECONDS = 20  # for all replays together
_WORDS_FOR_KEYS = {"checksums": "data", "files": "file"}


@dataclass(frozen=True)
class Decision:
    """What a run does with the stored estimates of one analysis."""

    requested: RequestedEstimates
    code: CodeRecord  # the record for this run
    source: Path  # the folder whose estimates the run builds on: its own, or one in `_set_aside`
    reason: str = ""  # why the estimates in its own folder are set aside, if they are
    comes_back: bool = False  # whether `source` is moved back whole. Otherwise only its batches are taken.
    is_unchecked: bool = False  # whether a dry run ran out of time for the replay

    @property
    def moves_folders(self) -> bool:
        return bool(self.reason) or is_aside(self.source)


class _Candidate:
    """A folder of stored estimates that the run might build on."""

    def __init__(self, requested: RequestedEstimates, folder: Path, code: CodeRecord) -> None:
        self.requested, self.folder, self.code = requested, folder, code
        self.usable = requested.count_usable(folder, code)
        self.loses_nothing = not requested.would_lose_results(folder, code)
        self.surroundings = requested.surroundings(folder, code)
        self.is_unchecked = False
        self.why_invalid = ""
        if revised := [name for name, now in requested.revisions.items() if code.revisions.get(name, now) != now]:
            what = "simulator" if revised[0] == "simulator" else f"estimator {revised[0]}"
            self.why_invalid = f"the {what} has been revised in this release of bns"
        elif self.usable and (changed := requested.changed_inputs(folder, code)):
            self.why_invalid = f"your {' or '.join(changed)} has changed"

    @property
    def valid(self) -> int:
        """Return the number of replications or fits that the run can take from this folder."""
        return 0 if self.why_invalid else self.usable

    @property
    def needs_replay(self) -> bool:
        now = self.requested.new_code.installation, self.surroundings
        return bool(self.valid) and (self.code.installation, self.code.surroundings) != now

    @property
    def rank(self) -> tuple[int, bool]:
        return self.valid, bool(self.valid) and self.loses_nothing


def decide(analyses: Collection[RequestedEstimates], *, dry: bool) -> list[Decision]:
    own = {each: _candidate(each, each.folder) for each in analyses}
    _replay(filter(None, own.values()), dry)
    aside = {each: _best_aside(each, own[each]) for each in analyses}
    _replay(filter(None, aside.values()), dry)
    decisions = [_decision(each, own[each], aside[each]) for each in analyses]
    return [replace(each, code=each.requested.after_trial(each.code, dry=dry)) for each in decisions]


def _candidate(requested: RequestedEstimates, folder: Path) -> _Candidate | None:
    code = requested.stored_code(folder)
    return _Candidate(requested, folder, code) if code else None


def _best_aside(requested: RequestedEstimates, own: _Candidate | None) -> _Candidate | None:
    """Return the latest of the best folders in `_set_aside`, if it has more to offer than the analysis's own."""
    if own and own.rank == (requested.total, True):
        return None
    folders = sorted((time / requested.name for time in (requested.folder.parent / ASIDE).glob("*")), reverse=True)
    found = filter(None, (_candidate(requested, folder) for folder in folders if folder.is_dir()))
    better = [each for each in found if each.rank > (own.rank if own else (0, False))]
    return max(better, key=lambda each: each.rank, default=None)


def _replay(candidates: Iterable[_Candidate], dry: bool) -> None:
    """Replay the candidates whose installation or nearby files have changed, and note the outcome in each."""
    asked = {}
    for each in (each for each in candidates if each.needs_replay):
        if replay := each.requested.replay(each.folder, each.code):
            asked[each] = replay
        else:
            each.why_invalid = "they have been edited or lost"
    by_name = {each.requested.name: replay for each, replay in asked.items()}
    for each, outcome in zip(asked, replays.run(by_name, _DRY_RUN_SECONDS if dry else None), strict=True):
        each.why_invalid, each.is_unchecked = outcome.difference if outcome else "", outcome is None
        if outcome and outcome.is_reworded:  # A new estimation code changes the fit's recipe, so its job runs again.
            each.code = replace(each.code, estimation_code=digest([each.code.estimation_code]))


def _decision(requested: RequestedEstimates, own: _Candidate | None, aside: _Candidate | None) -> Decision:
    reason = _reason_to_set_aside(requested, own) if has_estimates(requested.folder) else ""
    best = aside if aside and aside.valid else own
    if best is None or not best.valid:
        return Decision(requested, _code_without_reuse(requested, own), requested.folder, reason)
    code = replace(
        requested.new_code,
        simulation_code=best.code.simulation_code,
        estimation_code=best.code.estimation_code,
        surroundings=best.surroundings,
        earlier_origin=best.code.earlier_origin,
        simulator_seconds=best.code.simulator_seconds,
    )
    return Decision(requested, code, best.folder, reason, best is aside and best.loses_nothing, best.is_unchecked)


def _reason_to_set_aside(requested: RequestedEstimates, own: _Candidate | None) -> str:
    if own and own.loses_nothing and own.valid:
        return ""
    if own and own.code.config_hash != requested.config_hash and not own.loses_nothing:
        keys = " and the ".join(_WORDS_FOR_KEYS.get(key, key) for key in requested.changed_keys(requested.folder))
        return f"they differ in the {keys}" if keys else "the config, the seed or the data have changed"
    reason = own and (own.why_invalid or requested.why_total_may_differ(own.folder, own.code))
    return reason or "the records of how they were made are missing"


def _code_without_reuse(requested: RequestedEstimates, own: _Candidate | None) -> CodeRecord:
    """Return a code record that keeps the stored paths if they are valid, and gives new batches other names."""
    surroundings = own.surroundings if own else requested.surroundings(requested.folder, requested.new_code)
    code = replace(requested.new_code, surroundings=surroundings)
    if own and requested.has_same_simulator(own.folder, own.code):
        code = replace(code, simulation_code=own.code.simulation_code, simulator_seconds=own.code.simulator_seconds)
    elif requested.simulator_modules:  # No file of paths that an earlier run has left may have the new name.
        earlier = own and own.code.simulation_code
        code = replace(code, simulation_code=digest([code.simulation_code, code.own_modules, surroundings, earlier]))
    if own and own.why_invalid:
        code = replace(code, estimation_code=digest([code.estimation_code, own.code.estimation_code]))
    return code
