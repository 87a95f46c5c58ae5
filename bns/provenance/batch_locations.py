"""Keep track of which file holds the estimates of each batch. They move from the batch's own file into the cube.

    batches/KEY/0-99.ROUTE.json   the batch's record, with the checksum of its estimates. Snakemake sees only this.
    batches/KEY/0-99.ROUTE.nc     its estimates, until a cube has them
    batches/cube-ID.nc            a spare cube: one that is being filled, or the last one until the next is whole
    batches/cube-ID.json          the batches in that cube, each with the index of its point
    batches/estimates.json        the same for estimates.nc
    batches/rounds/KEY/100.json   with `precision`, the Monte Carlo errors after that many replications

ROUTE says whether the paths were streamed, passed through a file or kept. It ties a batch to one rule, since Snakemake
would rerun a batch that changed rules. The lists only say where to look: estimates must also match their checksum.
"""

import json
import os
import re
import secrets
from pathlib import Path

from bns.files import before_publishing, write_text

BATCHES = "batches"
CUBE = "estimates.nc"
ROUNDS = f"{BATCHES}/rounds"
CUBE_CONTENTS = f"{BATCHES}/estimates.json"
RECORD = re.compile(rf"{BATCHES}/[0-9a-f]{{12}}/\d+-\d+\.(filed|kept|streamed)\.json")
Contents = dict[str, list[int]]  # the index of each batch's point, by the path of the batch's record


def record_files(folder: Path, key: str = "*") -> list[Path]:
    """Return the records of a scenario's batches, as paths within its folder."""
    found = (file.relative_to(folder) for file in (folder / BATCHES).glob(f"{key}/*.json"))
    return sorted(file for file in found if RECORD.fullmatch(file.as_posix()))


def batch_file(record: Path) -> Path:
    return record.with_suffix(".nc")


def new_spare(folder: Path) -> Path:
    (folder / BATCHES).mkdir(parents=True, exist_ok=True)
    return folder / BATCHES / f"cube-{secrets.token_hex(6)}.nc"


def spares(folder: Path) -> list[Path]:
    return sorted((folder / BATCHES).glob("cube-*.nc"))


def contents(cube: Path) -> Contents:
    try:
        listed = json.loads(_contents_file(cube).read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    return listed if isinstance(listed, dict) else {}


def note_contents(cube: Path, batches: Contents) -> None:
    with before_publishing(None):  # This list is no output of the job, so it gets no receipt.
        write_text(_contents_file(cube), json.dumps(batches))


def cubes(folder: Path) -> dict[Path, Contents]:
    return {cube: contents(cube) for cube in (folder / CUBE, *spares(folder)) if cube.exists()}


def keep_as_spare(cube: Path) -> None:
    """Turn a cube of estimates into a spare cube, from which the next is filled. Leave any other file alone."""
    if cube.name == CUBE and cube.exists() and (batches := contents(cube)):
        spare = new_spare(cube.parent)
        note_contents(spare, batches)
        os.replace(cube, spare)


def remove_spares(folder: Path) -> None:
    for file in (folder / BATCHES).glob("cube-*"):
        file.unlink(missing_ok=True)


def remove_spare(spare: Path) -> None:
    spare.unlink(missing_ok=True)
    _contents_file(spare).unlink(missing_ok=True)


def without_values(folder: Path, unusable: set[Path]) -> list[Path]:
    """Return the records of the batches whose estimates are in no file, or only in the `unusable` ones."""
    batches = {name for cube, names in cubes(folder).items() if cube not in unusable for name in names}
    files = {record: batch_file(folder / record) for record in record_files(folder) if record.as_posix() not in batches}
    return [record for record, file in files.items() if file in unusable or not file.exists()]


def _contents_file(cube: Path) -> Path:
    return cube.parent / CUBE_CONTENTS if cube.name == CUBE else cube.with_suffix(".json")
