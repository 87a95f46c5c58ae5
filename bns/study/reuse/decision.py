"""Decide what becomes of the stored estimates of each scenario and dataset. Nothing here changes a file.

Estimates stay valid while their revisions and the user's own code are the same, and the present installation gives the
same numbers. A folder with any estimate that the run would not keep is set aside whole.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bns.study.record.aside import folders_aside, is_aside
from bns.study.record.code_record import CodeRecord
from bns.study.record.files import digest
from bns.study.reuse import replays
from bns.study.reuse.stock import Wanted, has_estimates

_DRY_RUN_SECONDS = 20  # for all replays together


@dataclass(frozen=True)
class Decision:
    wanted: Wanted
    code: CodeRecord  # for this run
    source: Path  # the folder whose estimates the run builds on: its own, or one that comes back from `_set_aside`
    reason: str = ""  # why the estimates in its own folder are set aside, if they are
    is_unchecked: bool = False  # A dry run did not get through its replay.
    awaits_recovery: bool = False  # A dry run has left the records of its batches unwritten.

    @property
    def moves_folders(self) -> bool:
        return bool(self.reason) or is_aside(self.source)


@dataclass
class _Candidate:
    """A folder, with the record of its code."""

    wanted: Wanted
    folder: Path
    code: CodeRecord
    objection: str = ""  # why its estimates are no longer valid
    is_unchecked: bool = False

    def __post_init__(self) -> None:
        self.usable = self.wanted.usable(self.folder, self.code)
        revisions = self.code.revisions
        if revised := [name for name, now in self.wanted.revisions.items() if revisions.get(name, now) != now]:
            what = "simulator" if revised[0] == "simulator" else f"estimator {revised[0]}"
            self.objection = f"the {what} has been revised in this release of bns"
        elif self.usable and (changed := self.wanted.changed_inputs(self.folder, self.code)):
            self.objection = f"your {' or '.join(changed)} has changed"

    @property
    def needs_replay(self) -> bool:
        return bool(self.usable) and not self.objection and self.code.installation != self.wanted.new_code.installation

    @property
    def valid(self) -> int:
        """The number of replications or fits that the run can take from here."""
        return 0 if self.objection else self.usable


def decide(wanted: Sequence[Wanted], output: Path, *, dry: bool) -> dict[str, Decision]:
    own = {each.name: _candidate(each, output / each.name) for each in wanted}
    _replay([each for each in own.values() if each], dry)
    aside = {each.name: _best_aside(each, output, own[each.name]) for each in wanted}
    _replay([each for each in aside.values() if each], dry)
    return {each.name: _decision(each, output / each.name, own[each.name], aside[each.name]) for each in wanted}


def _candidate(wanted: Wanted, folder: Path) -> _Candidate | None:
    code = wanted.stored_code(folder)
    return _Candidate(wanted, folder, code) if code else None


def _best_aside(wanted: Wanted, output: Path, own: _Candidate | None) -> _Candidate | None:
    """A folder that was set aside, has only estimates of this config, and has more than the one in its place."""
    found = filter(None, (_candidate(wanted, folder) for folder in folders_aside(output, wanted.name)))
    better = [each for each in found if each.valid > (own.valid if own else 0)]
    whole = [each for each in better if not wanted.would_lose(each.folder, each.code)]
    return max(whole, key=lambda each: each.valid, default=None)


def _replay(candidates: Sequence[_Candidate], dry: bool) -> None:
    asked = []
    for each in candidates:
        if each.needs_replay:
            if replay := each.wanted.replay(each.folder, each.code):
                asked.append((each, replay))
            else:
                each.objection = "they have been edited or lost"
    if not asked:
        return
    found = replays.differences([replay for _, replay in asked], _DRY_RUN_SECONDS if dry else None)
    for (each, _), difference in zip(asked, found, strict=True):
        each.objection, each.is_unchecked = difference or "", difference is None


def _decision(wanted: Wanted, home: Path, own: _Candidate | None, aside: _Candidate | None) -> Decision:
    reason = ""
    if has_estimates(home):
        if own is None:
            reason = "nothing records the code that made them"
        elif wanted.would_lose(home, own.code):
            is_same = own.code.config_hash == wanted.config_hash
            reason = (own.objection or "some of them are not on record") if is_same else wanted.change
        elif not own.valid:
            reason = own.objection or "they are not on record"
    if aside and aside.valid:
        return Decision(wanted, _carried_on(aside), aside.folder, reason, aside.is_unchecked)
    if own and own.valid:
        return Decision(wanted, _carried_on(own), home, reason, own.is_unchecked)
    return Decision(wanted, _started_anew(wanted, own), home, reason)


def _carried_on(candidate: _Candidate) -> CodeRecord:
    return replace(
        candidate.wanted.new_code,
        simulation_code=candidate.code.simulation_code,
        estimation_code=candidate.code.estimation_code,
        earlier_origin=candidate.code.earlier_origin,
    )


def _started_anew(wanted: Wanted, own: _Candidate | None) -> CodeRecord:
    """Kept paths stay valid if only the estimators have changed. Batches that are not valid lose their names."""
    code = wanted.new_code
    if own is None:
        return code
    stored = own.code
    if (stored.installation, stored.revisions.get("simulator")) == (code.installation, code.revisions.get("simulator")):
        code = replace(code, simulation_code=stored.simulation_code)
    if own.objection and code.estimation_code == stored.estimation_code:
        code = replace(code, estimation_code=digest([code.estimation_code, own.objection]))
    return code
