"""Before a run: find the files that are not what their jobs made, and take them out of Snakemake's sight."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from bns.study.record import holdings
from bns.study.record.aside import ASIDE
from bns.study.record.ledger import UNRECORDED, Ledger
from bns.study.record.receipts import Receipt, owner_of, within

_MOST_UNRECORDED_NAMED = 10


@dataclass(frozen=True)
class Screening:
    faults: dict[str, str]  # These may hold a user's work, and are set aside.
    outdated: list[str]  # These are as their jobs made them, from inputs that have since been made again.
    emptied: list[str]  # These are records of batches whose values are gone.
    superseded: list[str]  # These are of an earlier config that left no estimates, such as its covariance.
    reports: dict[str, str] = field(default_factory=dict)  # These are of users' notebooks, each with why it is stale.

    @property
    def spent(self) -> list[str]:
        """What is removed, to be made again."""
        return [*self.outdated, *self.emptied, *self.superseded, *self.reports]


def screen(ledger: Ledger, expected: Iterable[str], config_hashes: Mapping[str, str]) -> Screening:
    """`config_hashes` has each owner to look at, with the hash that its files must have, or with nothing."""
    names = set(expected).union(*(ledger.names(owner) for owner in config_hashes))
    recorded = {name: receipt for name in names if (receipt := ledger.receipt(name))}
    faults, sound, superseded = {}, {}, []
    for name in sorted(filter(ledger.exists, names)):
        if fault := ledger.fault(name, recorded.get(name)):
            faults[name] = fault
        elif _differ(recorded[name].config_hash, config_hashes[owner_of(name)]):
            superseded.append(name)
        else:
            sound[name] = recorded[name]
    stale = sorted(outdated(sound, recorded))
    # An outdated cube still gives its values to the next one.
    dropped = [name for name in stale if not name.endswith(holdings.CUBE)]
    unusable = {ledger.output / name for name in [*faults, *dropped]}
    lost = [
        within(owner, str(record))
        for owner in filter(None, config_hashes)
        for record in holdings.without_values(ledger.output / owner, unusable)
    ]
    return Screening(faults, stale, sorted(sound.keys() & lost), superseded)


def outdated(files: Mapping[str, Receipt], recorded: Mapping[str, Receipt]) -> dict[str, str]:
    """Those of the files that go back to an earlier version of an input, each with the input that it read."""
    found: dict[str, str] = {}
    while True:
        more = {
            name: source
            for name, receipt in files.items()
            if name not in found
            for source, sha256 in receipt.read.items()
            if source in found or (source in recorded and recorded[source].sha256 != sha256)
        }
        if not more:
            return found
        found |= more


def clear(ledger: Ledger, screening: Screening) -> list[str]:
    """Return what to tell the user. With a ledger that is read only, nothing moves."""
    told, unrecorded = [], 0
    for name, fault in screening.faults.items():
        if ledger.read_only:
            fate = f"A run would move it to {ledger.output / ASIDE}."
        else:
            fate = f"It is now {ledger.set_aside(name)}."
        if fault == UNRECORDED:
            unrecorded += 1
        if fault != UNRECORDED or unrecorded <= _MOST_UNRECORDED_NAMED:
            told.append(f"{ledger.output / name} {fault}. {fate}")
    if unrecorded > _MOST_UNRECORDED_NAMED:
        told.append(f"The same goes for {unrecorded - _MOST_UNRECORDED_NAMED:,} more files without a record.")
    if screening.outdated:
        first, *others = screening.outdated
        more = f", like {len(others):,} more files" if others else ""
        fate = "A run would make them again." if ledger.read_only else "They are removed, to be made again."
        told.append(f"{ledger.output / first} is from inputs that have since been rebuilt{more}. {fate}")
    for owner, count in Counter(map(owner_of, screening.emptied)).items():
        fate = "A run would compute them again." if ledger.read_only else "They are computed again when needed."
        told.append(f"the estimates of {count:,} of the batches of {ledger.output / owner} are gone. {fate}")
    for name, reason in screening.reports.items():
        fate = "A run would make it again." if ledger.read_only else "It is made again."
        told.append(f"{ledger.output / name} {reason}. {fate}")
    if not ledger.read_only:
        for name in screening.spent:
            ledger.discard(name)
    return told


def _differ(found: str, wanted: str) -> bool:
    return bool(found and wanted) and found != wanted
