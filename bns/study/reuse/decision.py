"""Decide what becomes of the stored estimates of each scenario and dataset. Nothing here changes a file.

Estimates stay valid while their revisions and the user's own code are the same, and a replay gives the same numbers.
A folder whose estimates the run would replace is set aside whole. The run then builds on whichever folder, its own or
one that was set aside before, has the most of what it needs.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bns.study.record.aside import folders_aside, is_aside
from bns.study.record.code_record import CodeRecord
from bns.study.record.files import digest
from bns.study.reuse import replays
from bns.study.reuse.wanted import Wanted, has_estimates

_DRY_RUN_SECONDS = 20  # for all replays together
_PLAIN_KEYS = {"checksums": "data", "files": "file"}


@dataclass(frozen=True)
class Decision:
    wanted: Wanted
    code: CodeRecord  # for this run
    source: Path  # the folder whose estimates the run builds on: its own, or one in `_set_aside`
    reason: str = ""  # why the estimates in its own folder are set aside, if they are
    comes_back: bool = False  # whether the source is moved back whole. Otherwise it only lends its batches.
    is_unchecked: bool = False  # A dry run did not get through its replay.
    awaits_recovery: bool = False  # A dry run has left the records of its batches unwritten.

    @property
    def moves_folders(self) -> bool:
        return bool(self.reason) or is_aside(self.source)


@dataclass
class _Candidate:
    """A folder that the run might build on, with the record of its code."""

    wanted: Wanted
    folder: Path
    code: CodeRecord
    objection: str = ""  # why its estimates are no longer valid
    is_unchecked: bool = False

    def __post_init__(self) -> None:
        self.usable = self.wanted.usable(self.folder, self.code)
        self.fits_whole = not self.wanted.would_lose(self.folder, self.code)
        self.surroundings = self.wanted.surroundings(self.folder, self.code)
        revisions = self.code.revisions
        if revised := [name for name, now in self.wanted.revisions.items() if revisions.get(name, now) != now]:
            what = "simulator" if revised[0] == "simulator" else f"estimator {revised[0]}"
            self.objection = f"the {what} has been revised in this release of bns"
        elif self.usable and (changed := self.wanted.changed_inputs(self.folder, self.code)):
            self.objection = f"your {' or '.join(changed)} has changed"

    @property
    def needs_replay(self) -> bool:
        now = self.wanted.new_code.installation, self.surroundings
        return bool(self.valid) and (self.code.installation, self.code.surroundings) != now

    @property
    def valid(self) -> int:
        """The number of replications or fits that the run can take from here."""
        return 0 if self.objection else self.usable

    @property
    def rank(self) -> tuple[int, bool]:
        return self.valid, bool(self.valid) and self.fits_whole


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
    """Return a folder that was set aside, if it has more to give than the one in its place."""
    if own and own.rank == (wanted.total, True):
        return None
    found = filter(None, (_candidate(wanted, folder) for folder in folders_aside(output, wanted.name)))
    better = [each for each in found if each.rank > (own.rank if own else (0, False))]
    return max(better, key=lambda each: each.rank, default=None)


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
    outcomes = replays.run([replay for _, replay in asked], _DRY_RUN_SECONDS if dry else None)
    for (each, _), outcome in zip(asked, outcomes, strict=True):
        each.objection, each.is_unchecked = outcome.difference if outcome else "", outcome is None
        if outcome and outcome.is_reworded:  # A new estimation code changes the fit's recipe, so its job runs again.
            each.code = replace(each.code, estimation_code=digest([each.code.estimation_code]))


def _decision(wanted: Wanted, home: Path, own: _Candidate | None, aside: _Candidate | None) -> Decision:
    reason = _reason_to_set_aside(wanted, home, own) if has_estimates(home) else ""
    best = aside if aside and aside.valid else own
    if best is None or not best.valid:
        return Decision(wanted, _started_anew(wanted, home, own), home, reason)
    code = replace(
        wanted.new_code,
        simulation_code=best.code.simulation_code,
        estimation_code=best.code.estimation_code,
        surroundings=best.surroundings,
        earlier_origin=best.code.earlier_origin,
    )
    return Decision(wanted, code, best.folder, reason, best is aside and best.fits_whole, best.is_unchecked)


def _reason_to_set_aside(wanted: Wanted, home: Path, own: _Candidate | None) -> str:
    if own and own.fits_whole and own.valid:
        return ""
    if own and own.code.config_hash != wanted.config_hash and not own.fits_whole:
        keys = [_PLAIN_KEYS.get(key, key) for key in wanted.changed_keys(home)]
        return (
            f"they differ in the {' and the '.join(keys)}" if keys else "the config, the seed or the data have changed"
        )
    return (own and own.objection) or "the records of how they were made are missing"


def _started_anew(wanted: Wanted, home: Path, own: _Candidate | None) -> CodeRecord:
    """Keep the paths if only the estimators have changed, and name new batches apart from those that are not valid."""
    code = replace(
        wanted.new_code, surroundings=own.surroundings if own else wanted.surroundings(home, wanted.new_code)
    )
    if own is None:
        return code
    stored = own.code
    if (stored.installation, stored.revisions.get("simulator")) == (code.installation, code.revisions.get("simulator")):
        code = replace(code, simulation_code=stored.simulation_code)
    if own.objection:
        code = replace(code, estimation_code=digest([code.estimation_code, stored.estimation_code]))
    return code
