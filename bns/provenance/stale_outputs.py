"""Before a run, find the outputs that are edited or out of date, and remove them so that Snakemake rebuilds them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from bns.provenance import batch_locations
from bns.provenance.output_records import UNRECORDED, OutputRecords
from bns.provenance.receipts import analysis_of, outdated, within
from bns.provenance.set_aside import ASIDE

_MOST_UNRECORDED_NAMED = 10


@dataclass(frozen=True)
class StaleOutputs:
    """The outputs that a run cannot use. Those in `faults` may hold a user's work, and are never deleted."""

    faults: dict[str, str]  # edited files and files without a receipt, each with which of the two it is
    outdated: list[str]  # files whose inputs have since been rebuilt
    emptied: list[str]  # records of batches whose estimates are gone
    superseded: list[str]  # files of an earlier config that left no estimates, such as its covariance
    reports: dict[str, str] = field(default_factory=dict)  # reports, summaries and manifests, each with why

    @property
    def spent(self) -> list[str]:
        """The files that a run deletes and rebuilds, since they hold none of the user's work."""
        return [*self.outdated, *self.emptied, *self.superseded, *self.reports]


def screen(records: OutputRecords, expected: Iterable[str], config_hashes: Mapping[str, str]) -> StaleOutputs:
    """Find the unusable outputs of the analyses in `config_hashes`. An empty hash accepts the files of any config."""
    names = set(expected).union(*(records.names(analysis) for analysis in config_hashes))
    recorded = records.receipts_of(names)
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


def clear(records: OutputRecords, stale: StaleOutputs) -> list[str]:
    """Set aside or delete the unusable outputs, unless this is a dry run. Return the warnings for the user."""
    output, is_dry = records.output, records.read_only
    only_counted = set([name for name, fault in stale.faults.items() if fault == UNRECORDED][_MOST_UNRECORDED_NAMED:])
    warnings = []
    for name, fault in stale.faults.items():
        action = f"A run would move it to {output / ASIDE}." if is_dry else f"It is now {records.set_aside(name)}."
        if name not in only_counted:
            warnings.append(f"{output / name} {fault}. {action}")
    if only_counted:
        warnings.append(f"The same goes for {len(only_counted):,} more files without a record.")
    if stale.outdated:
        first, *others = stale.outdated
        more = f", like {len(others):,} more files" if others else ""
        action = "A run would make them again." if is_dry else "They are removed, to be made again."
        warnings.append(f"{output / first} is from inputs that have since been rebuilt{more}. {action}")
    for analysis, count in Counter(map(analysis_of, stale.emptied)).items():
        action = "A run would compute them again." if is_dry else "They are computed again when needed."
        warnings.append(f"the estimates of {count:,} of the batches of {output / analysis} are gone. {action}")
    for name, reason in stale.reports.items():
        warnings.append(f"{output / name} {reason}. {'A run would make it again.' if is_dry else 'It is made again.'}")
    for name in () if is_dry else stale.spent:
        records.discard(name)
    return warnings
