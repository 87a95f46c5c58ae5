"""Gather all the files of a replication package."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from bns.archive import instructions
from bns.archive.finished import FinishedResults, finished_results
from bns.archive.inputs import input_folders
from bns.archive.lock import make_lock
from bns.archive.members import Member
from bns.archive.privacy import PrivacyScan
from bns.archive.results import RESULTS, files_with_data, result_members
from bns.archive.wheel import build_wheel
from bns.errors import InputError
from bns.words import listed

_MOST_FINDINGS_SHOWN = 12


@dataclass(frozen=True)
class Package:
    members: list[Member]
    date: datetime
    notes: list[str]  # what the author should know before publishing it


def gather(folder: Path, *, with_data: bool, allowed: Collection[str] = ()) -> Package:
    """Return the package of some results, once they are checked and known to hold nothing private.

    The files that are `allowed` go in even if they seem to.
    """
    results = finished_results(folder)
    folders = input_folders(results.analyses)
    data = [file for each in folders for file in each.data.values()]
    members = [member for each in folders for member in each.code.values()]
    members += [file.member() for file in data] if with_data else []
    members += result_members(results, folders, with_data=with_data)
    needs = [analysis.manifest["requirements"] for analysis in results.analyses]
    lock = make_lock({name: version for each in needs for name, version in each["packages"].items()})
    local = sorted({f"{name} {version}" for each in needs for name, version in each["local"].items()})
    withheld = [f"{RESULTS}/{each.name}/{file}" for each in results.analyses for file in files_with_data(each)]
    contents = instructions.Contents(
        results, folders, with_data, [] if with_data else withheld, local, lock.one_platform
    )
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


def _check_privacy(members: list[Member], results: FinishedResults, allowed: Collection[str]) -> None:
    if unknown := sorted(set(allowed) - {member.name for member in members}):
        raise InputError(f"--allow: the package has no {unknown[0]}. Name a file as the refusal does.")
    homes = (folder for each in results.analyses for folder in (each.config_folder, each.data_folder))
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
    if names := [file.name for file in contents.data]:
        if contents.with_data:
            notes.append(f"The package holds {listed(names)}. Make sure that you may pass these data on.")
        else:
            notes.append(f"Only the checksums of these data go in: {', '.join(names)}. --with-data adds the files.")
            if contents.withheld:
                notes.append(f"These files hold the data's values, and stay out too: {', '.join(contents.withheld)}.")
            notes.append("Figures and reports still draw the data, and what your own code wrote may hold them.")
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
