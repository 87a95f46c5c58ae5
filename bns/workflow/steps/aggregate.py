"""Gather a scenario's batches into its cube of estimates."""

import json
from dataclasses import asdict
from pathlib import Path

from bns.errors import BNSError
from bns.files import publish, write_text
from bns.montecarlo.batch_values import BatchRecord
from bns.montecarlo.batching import Batching
from bns.montecarlo.plugin_sources import importing_copies
from bns.provenance.batch_locations import CUBE
from bns.provenance.code_record import CODE, CodeRecord
from bns.provenance.job_environment import by_key, joined
from bns.provenance.job_records import recorded_job
from bns.provenance.opened_files import WRITTEN, one_version_each
from bns.provenance.output_records import OutputRecords
from bns.provenance.receipts import relative, within
from bns.results.aggregate import aggregate, remove_outdated
from bns.workflow.analyses.scenario_replay import scenario_replay
from bns.workflow.plans import batching_of
from bns.workflow.reuse.nearby_files import nearby_files_digest, states_of_files


def main(plan: str, folder: str, temporary_paths: str) -> None:
    home = Path(folder)
    if (planned := batching_of(plan)).pending_total(home):
        raise BNSError(f"a file in {home / planned.rounds_folder} has been removed. Run the same command again.")
    batching = planned.final(home)
    scenario, batches, records = batching.scenario, batching.known_record_files(home), OutputRecords(home.parent)
    with recorded_job(home, batches, scenario.config_hash, step="aggregate") as job:
        code, opened = CodeRecord.of_this_run(home), one_version_each(each.opened for each in job.read.values())
        if batching.plugin_folder:
            _replay_if_files_changed(batching, home, code, [name for name in opened if opened[name] == WRITTEN])
        earlier = code.earlier_origin
        job.made_by = list(by_key(BatchRecord.load(home / batch).made_by or earlier for batch in batches).values())
        job.opened = opened.copy
        made = {"code_version": joined(origin.get("code_version", "") for origin in job.made_by)}
        rounds = {"rounds": json.dumps(list(map(asdict, batching.rounds(home))))} if scenario.precision else {}
        cube, seconds = aggregate(
            batching, home, lambda file: records.discard(within(home.name, str(file))), made | rounds
        )
        write_text(home / "timing.json", json.dumps({**scenario.stamp, **made, "seconds": seconds.tolist()}))
        publish(cube, home / CUBE)
    _remove_outdated_files(batching, home, batches, Path(temporary_paths))


def _replay_if_files_changed(batching: Batching, home: Path, code: CodeRecord, written: list[str]) -> None:
    """Replay a sample if a file beside the config has changed during the run, since an estimator may have read it."""
    config_folder = (home.resolve() / batching.plugin_folder).resolve()
    if nearby_files_digest(states_of_files(config_folder), code, written) == code.surroundings:
        return
    replay = scenario_replay(batching, home, batching.known_record_files(home), config_folder, is_thorough=True)
    with importing_copies(home / CODE):
        difference = replay and replay().difference
    if difference:
        raise BNSError(
            f"a file in the config's folder changed during the run, and {difference}. Run the same command again."
        )


def _remove_outdated_files(batching: Batching, home: Path, batches: list[Path], temporary_paths: Path) -> None:
    """Remove outdated batches and paths with their receipts, but set an edited one aside."""
    records = OutputRecords(home.parent)
    unread = records.names(home.name) - {within(home.name, str(file)) for file in batches}
    at_risk = [name for name in unread if relative(home.name, name).startswith(("batches/", "paths/"))]
    for name in at_risk:
        records.rescue(name)
    remove_outdated(batching, home, temporary_paths)
    for name in at_risk:
        if not records.exists(name):
            records.discard(name)
