"""Restore the missing records of a scenario's batches from its cube, which holds all their estimates."""

import json
from dataclasses import asdict, replace
from pathlib import Path

import netCDF4
import numpy as np

from bns.files import replications, write_text
from bns.montecarlo.batch_values import BatchRecord, Checksum, in_pieces, read_piece
from bns.montecarlo.batching import Batching
from bns.montecarlo.scenario import Scenario
from bns.montecarlo.spans import Workers
from bns.provenance import batch_locations
from bns.provenance.job_environment import Environment, joined, merged_environment
from bns.provenance.job_records import recorded_job
from bns.provenance.output_records import OutputRecords, receipt_in
from bns.provenance.receipts import within

_TIMING = "timing.json"


def recoverable(requested: Batching, folder: Path) -> Batching | None:
    """Return the batching of the stored cube, if that is unedited and the config asks for all that it holds."""
    records = OutputRecords(folder.parent, read_only=True)
    names = [within(folder.name, file) for file in (batch_locations.CUBE, _TIMING)]
    if any(not records.exists(name) or records.fault(name, records.receipt(name)) for name in names):
        return None
    with netCDF4.Dataset(folder / batch_locations.CUBE) as cube:
        stored = replace(requested, scenario=Scenario.from_json(cube.resolved_scenario))
        if (cube.simulation_code, cube.estimation_code) != (requested.simulation_code, requested.estimation_code):
            return None
    has_all_points = stored.points_by_key.keys() <= requested.points_by_key.keys()
    return stored if has_all_points and stored.scenario.replications <= requested.scenario.replications else None


def recover(batching: Batching, folder: Path) -> None:
    scenario, receipt = batching.scenario, receipt_in(folder, folder / batch_locations.CUBE)
    assert receipt is not None
    seconds = np.array(json.loads((folder / _TIMING).read_bytes())["seconds"]) / scenario.replications
    indices = {batching.batch_key(point): index for index, point in scenario.points.items()}
    records = batching.batch_files(folder, Workers.local(1), streams=True)
    with netCDF4.Dataset(folder / batch_locations.CUBE) as cube, recorded_job(folder) as job:
        job.opened = receipt.opened.copy
        names = [name for name, each in cube.variables.items() if {"estimator", "replication"} <= set(each.dimensions)]
        for record in records:
            index, numbers, checksum = indices[record.parent.name], replications(record), Checksum()
            for part in in_pieces(numbers, len(scenario.estimators)):
                checksum.add(read_piece(cube, names, index, part))
            found = BatchRecord(
                checksum.hexdigest(), (len(numbers) * seconds[index]).tolist(), _merged(receipt.made_by)
            )
            write_text(folder / record, json.dumps(asdict(found)))
    batch_locations.note_contents(
        folder / batch_locations.CUBE, {str(each): list(indices[each.parent.name]) for each in records}
    )


def _merged(origins: list[Environment]) -> Environment:
    """Merge several environments into one, since the cube does not say which of them made which batch."""
    if len(origins) <= 1:
        return origins[0] if origins else {}
    return merged_environment(origins) | {
        key: joined(each.get(key, "") for each in origins) for key in ("code_version", "cpu")
    }
