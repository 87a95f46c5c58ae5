"""Gather all the files of a replication package."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from bns.archive import instructions
from bns.archive.finished import FinishedResults, finished_results
from bns.archive.inputs import DataFile, input_folders, opened_data
from bns.archive.lock import make_lock
from bns.archive.members import Member
from bns.archive.privacy import PrivacyScan
from bns.archive.results import RESULTS, result_members, withheld_files
from bns.archive.wheel import build_wheel
from bns.errors import InputError
from bns.words import listed

_MOST_FINDINGS_SHOWN = 12


@dataclass(frozen=True)
class Package:
    members: list[Member]
    date: datetime
    notes: list[str]  # what the author should know before publishing it


def gather(
    folder: Path, *, with_data: bool, with_files: Collection[str] = (), allowed: Collection[str] = ()
) -> Package:
    """Return the package of some results, once they are checked and known to hold nothing private.

    It has all the data, or else those that `with_files` names. The `allowed` files go in even if they seem private.
    """
    results = finished_results(folder)
    _refuse_fixed_paths(results, allowed)
    folders = input_folders(results.analyses)
    data = [file for each in folders for file in each.data.values()]
    members = [member for each in folders for member in each.code.values()]
    included = {_data_file(name, data) for name in with_files} | {file.name for file in data if with_data}
    members += [file.member() for file in data if file.name in included]
    members += result_members(results, folders, included)
    needs = [analysis.manifest["requirements"] for analysis in results.analyses]
    lock = make_lock({name: version for each in needs for name, version in each["packages"].items()})
    local = sorted({f"{name} {version}" for each in needs for name, version in each["local"].items()})
    withheld = [
        f"{RESULTS}/{each.name}/{file}" for each in results.analyses for file in withheld_files(each, folders, included)
    ]
    contents = instructions.Contents(results, folders, included, withheld, local, lock.one_platform)
    members = [
        Member.of("README.md", instructions.readme(contents)),
        Member.of("reproduce.sh", instructions.script(contents)),
        Member.of(instructions.WHEEL_FILE, build_wheel()),
        Member.of(instructions.LOCK_FILE, lock.text),
        *members,
    ]
    _check_privacy(members, results, allowed)
    date = max(datetime.fromisoformat(analysis.manifest["created"]) for analysis in results.analyses)
    return Package(members, date, [*results.notes, *_notes(contents)])


def _data_file(given: str, data: Sequence[DataFile]) -> str:
    """Return the name in the package of the one data file whose name ends as given."""
    names = [file.name for file in data]
    found = [given] if given in names else [name for name in names if name.endswith(f"/{given}")]
    if len(found) != 1:
        choices = f"Choose from {listed(found or names, 'or')}." if names else "These results have no data."
        raise InputError(
            f"--with-file: {'several data files are' if found else 'no data file is'} called {given}. {choices}"
        )
    return found[0]


def _at_fixed_paths(results: FinishedResults) -> dict[str, str]:
    """Return the opened files that no package can bring along, each with an analysis that read it."""
    return {name: each.name for each in results.analyses for name in each.manifest["opened"] if name.startswith("/")}


def _refuse_fixed_paths(results: FinishedResults, allowed: Collection[str]) -> None:
    for file, analysis in _at_fixed_paths(results).items():
        if file not in allowed:
            raise InputError(
                f"your code in {analysis} read {file}, which a replicator would not find at that path. Open it by a "
                "relative path, or put it beside the config, and run the config again. If the results do not depend "
                "on it, add --allow and that path."
            )


def _check_privacy(members: list[Member], results: FinishedResults, allowed: Collection[str]) -> None:
    if unknown := sorted(set(allowed) - {member.name for member in members} - _at_fixed_paths(results).keys()):
        raise InputError(f"--allow: the package has no {unknown[0]}. Name a file as the refusal does.")
    homes = [folder for each in results.analyses for folder in (each.config_folder, each.data_folder)]
    for each in results.analyses:  # Code that spells out such a folder would not find the package's copy of the file.
        outside = (name for name in opened_data(each) if name.startswith("../"))
        homes += [(each.config_folder / name).parent for name in outside if each.config_folder]
    scan = PrivacyScan([results.output, *filter(None, homes)])
    found = ((member.name, scan.finding_in(member)) for member in members if member.name not in allowed)
    if findings := [f"{name} holds {finding}" for name, finding in found if finding]:
        if len(findings) > _MOST_FINDINGS_SHOWN:
            findings[_MOST_FINDINGS_SHOWN:] = [f"... and {len(findings) - _MOST_FINDINGS_SHOWN:,} more files"]
        remedy = (
            "Take that out of the config, module or notebook that it comes from, and run the config again. "
            "If a file may be published as it is, add --allow and its name."
        )
        raise InputError("\n  ".join(["the package would give away something private:", *findings]) + f"\n{remedy}")


def _notes(contents: instructions.Contents) -> list[str]:
    notes = []
    if contents.included:
        notes.append(
            f"The package holds {listed(sorted(contents.included))}. Make sure that you may pass these data on."
        )
    if names := [file.name for file in contents.data if file.name not in contents.included]:
        remedy = "--with-data adds all the files, and --with-file one."
        notes.append(f"Only the checksums of these data go in: {', '.join(names)}. {remedy}")
        if contents.withheld:
            notes.append(f"These files hold the data's values, and stay out too: {', '.join(contents.withheld)}.")
        notes.append("Figures and reports still draw the data, and what your own code wrote may hold them.")
    if contents.data:
        notes.append("Say in README.md where the data come from, and on what terms.")
    if contents.local:
        notes.append(
            f"The lock leaves out what you installed from a folder or a URL: {', '.join(contents.local)}. "
            "Say in README.md where to get that."
        )
    if contents.one_platform:
        notes.append(
            f"The hashes of {listed(contents.one_platform)} are this platform's. With uv they would be of all."
        )
    return notes
