"""The stamp that every output carries: its analysis, config hash, seed and code version."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from bns.errors import InputError
from bns.provenance.source_digests import code_version

FORMAT_VERSION = 2
STAMP_KEYS = ("scenario", "config_hash", "seed", "code_version")
STAMP_PREFIX = "bns_"  # It goes before a key of the stamp if a table has its own column of that name.
Stamp = dict[str, str]


def make_stamp(name: str, config_hash: str, seed: object) -> Stamp:
    return dict(zip(STAMP_KEYS, (name, config_hash, str(seed), code_version()), strict=True))


def study_stamp(analyses: Mapping[str, Mapping[str, Any]]) -> Stamp:
    """Return the stamp of a file that covers several analyses. It lists their names, config hashes and seeds."""
    seeds = dict.fromkeys(str(analysis["seed"]) for analysis in analyses.values())
    hashes = (analysis["config_hash"] for analysis in analyses.values())
    return make_stamp(", ".join(analyses), ", ".join(hashes), ", ".join(seeds))


def stamp_columns(header: Iterable[str]) -> dict[str, str]:
    """Return the column of a table that holds each key of the stamp."""
    found = (re.fullmatch(f"(?:{STAMP_PREFIX})*({'|'.join(STAMP_KEYS)})", name) for name in header)
    return {each[1]: each[0] for each in found if each}  # The stamp comes last.


def check_format(version: object, file: object) -> None:
    if not str(version).isdigit():
        raise InputError(f"{file} has no format_version, so bns did not write it")
    if int(str(version)) > FORMAT_VERSION:
        raise InputError(f"{file} has format {version}, and this bns reads up to {FORMAT_VERSION}. Upgrade bns.")
