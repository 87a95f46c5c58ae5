"""Restore the missing records of a scenario's batches from its cube, which holds all their estimates."""

import json
from dataclasses import asdict
from pathlib import Path

import netCDF4
import numpy as np

from bns.study.batch.batch_values import Checksum, Record, in_pieces, read_piece
from bns.study.batch.batching import Batching
from bns.study.batch.spans import Workers
from bns.study.design.scenario import Scenario
from bns.study.record import holdings
from bns.study.record.files import replications, write_text
from bns.study.record.ledger import Ledger, receipt_in
from bns.study.record.making import making
from bns.study.record.origin import Origin, in_brief, joined
from bns.study.record.receipts import within
from bns.study.reuse.wanted import WantedScenario

_TIMING = "timing.json"


def recoverable(wanted: WantedScenario, folder: Path) -> Batching | None:
    """Return the batching of the stored cube, if that is unedited and the config asks for all that it holds."""
    ledger, code = Ledger(folder.parent, read_only=True), wanted.stored_code(folder)
    names = [within(folder.name, file) for file in (holdings.CUBE, _TIMING)]
    if code is None or code.own_modules != wanted.new_code.own_modules:
        return None
    if any(not ledger.exists(name) or ledger.fault(name, ledger.receipt(name)) for name in names):
        return None
    with netCDF4.Dataset(folder / holdings.CUBE) as cube:
        stored = Scenario.from_json(cube.resolved_scenario)
        if (cube.simulation_code, cube.estimation_code) != (code.simulation_code, code.estimation_code):
            return None
    old, new = wanted.batching(code, stored), wanted.batching(code)
    has_all_points = old.points_by_key.keys() <= new.points_by_key.keys()
    return old if has_all_points and stored.replications <= new.scenario.replications else None


def recover(batching: Batching, folder: Path) -> None:
    scenario, receipt = batching.scenario, receipt_in(folder, folder / holdings.CUBE)
    assert receipt is not None
    seconds = np.array(json.loads((folder / _TIMING).read_bytes())["seconds"]) / scenario.replications
    indices = {batching.batch_key(point): index for index, point in scenario.points.items()}
    records = batching.batch_files(folder, Workers.local(1), streams=True)
    with netCDF4.Dataset(folder / holdings.CUBE) as cube, making(folder) as job:
        job.opened = receipt.opened.copy
        names = [name for name, each in cube.variables.items() if {"estimator", "replication"} <= set(each.dimensions)]
        for record in records:
            index, numbers, checksum = indices[record.parent.name], replications(record), Checksum()
            for part in in_pieces(numbers, len(scenario.estimators)):
                checksum.add(read_piece(cube, names, index, part))
            found = Record(checksum.hexdigest(), (len(numbers) * seconds[index]).tolist(), _merged(receipt.made_by))
            write_text(folder / record, json.dumps(asdict(found)))
    holdings.note_contents(folder / holdings.CUBE, {str(each): list(indices[each.parent.name]) for each in records})


def _merged(origins: list[Origin]) -> Origin:
    """Merge several environments into one, since the cube does not say which of them made which batch."""
    if len(origins) <= 1:
        return origins[0] if origins else {}
    return in_brief(origins) | {key: joined(each.get(key, "") for each in origins) for key in ("code_version", "cpu")}
