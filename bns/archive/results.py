"""Choose the results that go into a package, and fit their manifests to their new place.

Only what a manifest lists goes in. So logs, receipts, .work and _set_aside stay out, which name the author's folders.
"""

import json
import posixpath
from collections.abc import Container, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from bns.archive.finished import Analysis, FinishedResults
from bns.archive.inputs import InputFolder, folder_of, kept_config, opened_data
from bns.archive.members import Member
from bns.files import checksum, sealed
from bns.provenance import batch_locations, code_record, receipts
from bns.provenance.code_record import CodeRecord
from bns.provenance.kept_inputs import CONFIG
from bns.provenance.kinds import WINDOWS
from bns.provenance.manifest import NAME, WITHHELD, Manifest
from bns.provenance.receipts import INPUTS, TOP, analysis_of, relative, within
from bns.provenance.stamp import FORMAT_VERSION
from bns.results import file_names

RESULTS = "results"


def withheld_files(analysis: Analysis, folders: Sequence[InputFolder], included: Container[str]) -> list[str]:
    """Return the files of an analysis that hold the values of data that stay out, or from which those follow."""
    base = folder_of(analysis, folders).base
    found = [f"{INPUTS}/{analysis.layout.place(name)}" for name in _not_included(opened_data(analysis), base, included)]
    if analysis.kind == "datasets" and _not_included(analysis.data, base, included):
        found += ["fit.nc", file_names.FILTERED]
    elif analysis.kind == "backtests":
        series = analysis.section["resolved"]["series"]
        found += [
            file_names.forecasts_of(each["name"]) for each in series if _not_included(each["files"], base, included)
        ]
    return [name for name in found if name in analysis.manifest["files"]]


def _not_included(names: Iterable[str], base: str, included: Container[str]) -> list[str]:
    return [name for name in names if posixpath.normpath(f"{base}/{name}") not in included]


def result_members(results: FinishedResults, folders: Sequence[InputFolder], included: Container[str]) -> list[Member]:
    members: dict[str, Member] = {}  # by their names within the results
    withheld, configs = [], []
    for analysis in results.analyses:
        folder = folder_of(analysis, folders)
        config = {"file": folder.configs[analysis.name], "text": kept_config(analysis, None)}
        left_out = withheld_files(analysis, folders, included)
        own = _of_analysis(
            analysis, folder.base, left_out, with_data=not _not_included(analysis.data, folder.base, included)
        )
        manifest = _fitted(analysis.manifest, own, left_out, [config])
        section = manifest[analysis.kind][analysis.name]
        section["config"] = config["file"]
        if "config_folder" in section:
            section["config_folder"] = f"../../{folder.base}"
        own[NAME] = _sealed(NAME, manifest)
        members |= {within(analysis.name, name): member for name, member in own.items()}
        withheld += [within(analysis.name, name) for name in left_out]
        configs.append(config)
    if results.manifest:
        for name, entry in results.manifest["files"].items():
            if analysis_of(name) == TOP:
                members[name] = Member(name, results.output / name, entry["sha256"])
        manifest = _fitted(results.manifest, members, withheld, configs)
        for analysis, config in zip(results.analyses, configs, strict=True):
            manifest[analysis.kind][analysis.name]["config"] = config["file"]
        members[NAME] = _sealed(NAME, manifest)
    return [member._replace(name=f"{RESULTS}/{name}") for name, member in sorted(members.items())]


def _of_analysis(analysis: Analysis, base: str, left_out: list[str], *, with_data: bool) -> dict[str, Member]:
    """Return the files that a manifest lists, and the records with which a later run can add to the estimates."""
    members, home = {}, analysis.folder
    for file, receipt in receipts.listed(analysis.manifest, analysis.name).items():
        name = relative(analysis.name, file)
        # A backtest's windows hold each forecast's probability of the return that came, which gives that return away.
        gives_data_away = name.startswith(f"{WINDOWS}/") and not with_data
        if name not in left_out and not gives_data_away and (home / name).is_file():
            sha256 = receipt.sha256 if name in analysis.manifest["files"] else checksum(home / name)
            members[name] = Member(name, home / name, sha256)
    config = f"{INPUTS}/{CONFIG}"
    up = "../" * (3 + len(Path(analysis.layout.config_folder).parts))
    members[config] = Member.of(config, kept_config(analysis, up + base))
    if batches := batch_locations.contents(home / batch_locations.CUBE):
        members[batch_locations.CUBE_CONTENTS] = Member.of(batch_locations.CUBE_CONTENTS, json.dumps(batches))
    for of_round in home.glob(f"{batch_locations.ROUNDS}/*/*.json"):
        name = of_round.relative_to(home).as_posix()
        members[name] = Member.of(name, of_round.read_bytes())
    if code := CodeRecord.load(home):
        record = {"format_version": FORMAT_VERSION, **asdict(replace(code, config_folder=f"../../{base}"))}
        members[code_record.FILE] = _sealed(code_record.FILE, record)
    return members


def _fitted(manifest: Manifest, members: Mapping[str, Member], left_out: list[str], configs: list[Any]) -> Manifest:
    """Return a manifest for the files as they are in the package. The text of the author's configs may name folders."""
    fitted: Manifest = deepcopy(manifest) | {"configs": configs}
    if left_out:
        fitted[WITHHELD] = fitted.get(WITHHELD, {}) | {name: fitted["files"].pop(name)["sha256"] for name in left_out}
    for name, entry in fitted["files"].items():
        entry |= {"sha256": members[name].sha256, "bytes": members[name].size}
    return fitted


def _sealed(name: str, record: Mapping[str, Any]) -> Member:
    return Member.of(name, json.dumps(sealed(record), indent=1) + "\n")
