"""Where the values of a scenario's batches are. Each is stored once, and moves from the batch's own file to the cube.

    batches/KEY/0-99.ROUTE.json   the batch's record, with the checksum of its values. This is what Snakemake sees.
    batches/KEY/0-99.ROUTE.nc     its values, until a cube has them
    batches/cube-ID.nc            a cube that is being filled, or an earlier one, until the next is whole
    batches/cube-ID.json          the batches in that cube, each with the index of its point
    batches/estimates.json        the same for estimates.nc

The route says how the paths came. Snakemake would rerun a finished batch that another rule or input now claimed.
A list only says where to look. Values are used if they match their record.
"""

import json
import os
import re
import secrets
from pathlib import Path

from bns.study.record.files import witnessed, write_text

BATCHES = "batches"
CUBE = "estimates.nc"
RECORD = re.compile(rf"{BATCHES}/[0-9a-f]{{12}}/\d+-\d+\.(filed|kept|streamed)\.json")
Contents = dict[str, list[int]]  # by the record's name within the scenario's folder


def record_files(home: Path, key: str = "*") -> list[Path]:
    """Relative to `home`."""
    found = (file.relative_to(home) for file in (home / BATCHES).glob(f"{key}/*.json"))
    return sorted(file for file in found if RECORD.fullmatch(file.as_posix()))


def own_values(record: Path) -> Path:
    return record.with_suffix(".nc")


def new_spare(home: Path) -> Path:
    (home / BATCHES).mkdir(parents=True, exist_ok=True)
    return home / BATCHES / f"cube-{secrets.token_hex(6)}.nc"


def spares(home: Path) -> list[Path]:
    return sorted((home / BATCHES).glob("cube-*.nc"))


def contents(cube: Path) -> Contents:
    try:
        listed = json.loads(_list_of(cube).read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    return listed if isinstance(listed, dict) else {}


def note_contents(cube: Path, held: Contents) -> None:
    with witnessed(None):
        write_text(_list_of(cube), json.dumps(held))


def cubes(home: Path) -> dict[Path, Contents]:
    return {cube: contents(cube) for cube in (home / CUBE, *spares(home)) if cube.exists()}


def retire(cube: Path) -> None:
    """Call before an output is deleted. If it is a cube of estimates, the next one can then be filled from it."""
    if cube.name == CUBE and cube.exists() and (held := contents(cube)):
        spare = new_spare(cube.parent)
        note_contents(spare, held)
        os.replace(cube, spare)


def remove_spares(home: Path) -> None:
    for file in (home / BATCHES).glob("cube-*"):
        file.unlink(missing_ok=True)


def remove_spare(spare: Path) -> None:
    spare.unlink(missing_ok=True)
    _list_of(spare).unlink(missing_ok=True)


def without_values(home: Path, unusable: set[Path]) -> list[Path]:
    """The records whose values are nowhere, or only in the `unusable` files."""
    held = {name for cube, names in cubes(home).items() if cube not in unusable for name in names}
    loose = {record: own_values(home / record) for record in record_files(home) if record.as_posix() not in held}
    return [record for record, file in loose.items() if file in unusable or not file.exists()]


def _list_of(cube: Path) -> Path:
    return cube.parent / BATCHES / "estimates.json" if cube.name == CUBE else cube.with_suffix(".json")
