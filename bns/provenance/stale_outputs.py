"""Before a run, find the outputs that are edited or out of date, and remove them so that Snakemake rebuilds them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from bns.provenance import batch_locations
from bns.provenance.output_records import UNRECORDED, OutputRecords
from bns.provenance.receipts import Receipt, analysis_of, within
from bns.provenance.set_aside import ASIDE

_MOST_UNRECORDED_NAMED = 10


@dataclass(frozen=True)
class StaleOutputs:
    """The outputs that a run cannot use. Those in `faults` may hold a user's work, and are never deleted."""

    faults: dict[str, str]  # edited files and files without a receipt, each with which of the two it is
    outdated: list[str]  # files whose inputs have since been rebuilt
    emptied: list[str]  # records of batches whose estimates are gone
    superseded: list[str]  # files of an earlier config that left no estimates, such as its covariance
    reports: dict[str, str] = field(default_factory=dict)  # reports of users' notebooks, each with why it is stale

    @property
    def spent(self) -> list[str]:
        """Return the files that are deleted and rebuilt."""
        return [*self.outdated, *self.emptied, *self.superseded, *self.reports]


def screen(records: OutputRecords, expected: Iterable[str], config_hashes: Mapping[str, str]) -> StaleOutputs:
    """Find the unusable outputs of the analyses in `config_hashes`. An empty hash accepts the files of any config."""
    names = set(expected).union(*(records.names(analysis) for analysis in config_hashes))
    recorded = {name: receipt for name in names if (receipt := records.receipt(name))}
    faults, unedited, superseded = {}, {}, []
    for name in sorted(filter(records.exists, names)):
        config_hash = config_hashes[analysis_of(name)]
        if fault := records.fault(name, recorded.get(name)):
            faults[name] = fault
        elif config_hash and recorded[name].config_hash not in ("", config_hash):
            superseded.append(name)
        else:
            unedited[name] = recorded[name]
    stale = sorted(outdated(unedited, recorded))
    # The next cube of estimates can still be filled from an outdated one.
    dropped = [name for name in stale if not name.endswith(batch_locations.CUBE)]
    unusable = {records.output / name for name in [*faults, *dropped]}
    lost = [
        within(analysis, str(record))
        for analysis in filter(None, config_hashes)
        for record in batch_locations.without_values(records.output / analysis, unusable)
    ]
    return StaleOutputs(faults, stale, sorted(unedited.keys() & lost), superseded)


def outdated(files: Mapping[str, Receipt], recorded: Mapping[str, Receipt]) -> dict[str, str]:
    """Return the files that derive from an earlier version of some input, each with the input to blame."""
    found: dict[str, str] = {}
    while more := {
        name: source
        for name in files.keys() - found.keys()
        for source, sha256 in files[name].read.items()
        if source in found or (source in recorded and recorded[source].sha256 != sha256)
    }:
        found |= more
    return dict(sorted(found.items()))


def clear(records: OutputRecords, screening: StaleOutputs) -> list[str]:
    """Set aside or delete the unusable outputs, unless this is a dry run. Return the warnings for the user."""
    output, is_dry = records.output, records.read_only
    unnamed = set([name for name, fault in screening.faults.items() if fault == UNRECORDED][_MOST_UNRECORDED_NAMED:])
    warnings = []
    for name, fault in screening.faults.items():
        action = f"A run would move it to {output / ASIDE}." if is_dry else f"It is now {records.set_aside(name)}."
        if name not in unnamed:
            warnings.append(f"{output / name} {fault}. {action}")
    if unnamed:
        warnings.append(f"The same goes for {len(unnamed):,} more files without a record.")
    if screening.outdated:
        first, *others = screening.outdated
        more = f", like {len(others):,} more files" if others else ""
        action = "A run would make them again." if is_dry else "They are removed, to be made again."
        warnings.append(f"{output / first} is from inputs that have since been rebuilt{more}. {action}")
    for analysis, count in Counter(map(analysis_of, screening.emptied)).items():
        action = "A run would compute them again." if is_dry else "They are computed again when needed."
        warnings.append(f"the estimates of {count:,} of the batches of {output / analysis} are gone. {action}")
    for name, reason in screening.reports.items():
        warnings.append(f"{output / name} {reason}. {'A run would make it again.' if is_dry else 'It is made again.'}")
    for name in () if is_dry else screening.spent:
        records.discard(name)
    return warnings
