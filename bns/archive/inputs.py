"""Lay out the package's inputs as the author had them: the configs, with the modules, notebooks and data around."""

import posixpath
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bns.archive.finished import Analysis
from bns.archive.members import Member
from bns.errors import InputError
from bns.files import checksum
from bns.provenance.input_layout import LAYOUT_FILE
from bns.provenance.kept_inputs import CONFIG
from bns.provenance.receipts import INPUTS
from bns.workflow.config.extract import DATA_FOLDER, with_data_folder

_LEVEL = "study"  # The configs lie this much deeper for each `../` with which the name of a data file starts.


@dataclass
class DataFile:
    """A data file, or any other file than a module that the user's code opened. Its rights may forbid a copy."""

    name: str  # its place in the package
    sha256: str
    originals: list[Path]  # where it may be on this machine
    analyses: list[str]

    def member(self) -> Member:
        for file in self.originals:
            if file.is_file() and checksum(file) == self.sha256:
                return Member(self.name, file, self.sha256)
        where = f"{self.originals[-1]} is missing or has changed" if self.originals else f"{self.name} cannot be found"
        remedy = "Put the original back, or run the config again, or leave that file out."
        raise InputError(f"{where}, and the results of {self.analyses[0]} were made from it. {remedy}")


@dataclass
class InputFolder:
    """The inputs of those analyses that agree on all the files that they share."""

    root: str
    base: str  # the folder of the configs, which is the root or lies within it
    working: str  # the folder in which the authors started the run, as far as their code depends on it
    configs: dict[str, str] = field(default_factory=dict)  # the name of each analysis's config in `base`
    code: dict[str, Member] = field(default_factory=dict)
    data: dict[str, DataFile] = field(default_factory=dict)

    def take(self, analysis: Analysis) -> bool:
        """Add the inputs of an analysis, unless one of them differs from a file of that name. Return whether it did."""
        if not self.base.endswith("/".join(["", *_real_names(analysis)])) or self.working != _working(
            analysis, self.base
        ):
            return False
        code, data = _code(analysis, self.base), _data(analysis, self.base)
        config = f"{analysis.name}.yaml"
        while f"{self.base}/{config}" in [each.name for each in code] + [each.name for each in data]:
            config = f"_{config}"
        code.append(Member.of(f"{self.base}/{config}", kept_config(analysis, None)))
        new: list[Member | DataFile] = [*code, *data]
        known: dict[str, Member | DataFile] = {**self.code, **self.data}
        if any(known.get(each.name, each).sha256 != each.sha256 for each in new):
            return False
        self.configs[analysis.name] = config
        self.code |= {each.name: each for each in code}
        for each in data:
            if (first := self.data.setdefault(each.name, each)) is not each:
                first.originals += each.originals
                first.analyses = list(dict.fromkeys(first.analyses + each.analyses))
        self.data = {name: each for name, each in self.data.items() if name not in self.code}
        return True


def input_folders(analyses: Sequence[Analysis]) -> list[InputFolder]:
    """Return one folder, or more if earlier configs had other versions of a file."""
    depth = max((_levels_up(analysis, given) for analysis in analyses for given in analysis.data), default=0)
    folders: list[InputFolder] = []
    for analysis in analyses:
        if not any(folder.take(analysis) for folder in folders):
            root = f"{INPUTS}-{len(folders) + 1}" if folders else INPUTS
            own = _real_names(analysis)
            names = max((each for each in map(_real_names, analyses) if each[len(each) - len(own) :] == own), key=len)
            base = "/".join([root, *[_LEVEL] * (depth - len(names)), *names])
            folders.append(InputFolder(root, base, _working(analysis, base)))
            folders[-1].take(analysis)
    return folders


def folder_of(analysis: Analysis, folders: Sequence[InputFolder]) -> InputFolder:
    return next(each for each in folders if analysis.name in each.configs)


def _real_names(analysis: Analysis) -> tuple[str, ...]:
    """Return the last names in the path of the config's folder, as far as the user's paths lead through them."""
    return Path(analysis.layout.config_folder).parts[1:]


def _working(analysis: Analysis, base: str) -> str:
    return posixpath.normpath(f"{base}/{analysis.layout.working_folder}")


def kept_config(analysis: Analysis, data_folder: str | None) -> str:
    """Return the config that an analysis keeps, with its data in another folder, or else beside it."""
    text = (analysis.folder / INPUTS / CONFIG).read_text(encoding="utf-8")
    return with_data_folder(text, analysis.kind, analysis.name, lambda _: data_folder if analysis.data else None)


def opened_data(analysis: Analysis) -> dict[str, str]:
    """Return the checksums of the files other than modules that the user's code opened."""
    opened = analysis.manifest["opened"]
    return {name: sha256 for name, sha256 in opened.items() if not (name.endswith(".py") or posixpath.isabs(name))}


def kept_code(analysis: Analysis, base: str) -> dict[str, str]:
    """Return the place in the package of each kept module, notebook and style, by its name in the manifest."""
    others = {f"{INPUTS}/{name}" for name in (CONFIG, LAYOUT_FILE, *map(analysis.layout.place, opened_data(analysis)))}
    return {
        name: f"{base}/{posixpath.relpath(name, f'{INPUTS}/{analysis.layout.config_folder}')}"
        for name in analysis.manifest["files"]
        if name.startswith(f"{INPUTS}/") and name not in others
    }


def _code(analysis: Analysis, base: str) -> list[Member]:
    files = analysis.manifest["files"]
    return [
        Member(place, analysis.folder / name, files[name]["sha256"])
        for name, place in kept_code(analysis, base).items()
    ]


def _data(analysis: Analysis, base: str) -> list[DataFile]:
    found = []
    for files, folders in (
        (analysis.data, [analysis.data_folder]),
        (opened_data(analysis), [analysis.folder / INPUTS / analysis.layout.config_folder, analysis.config_folder]),
    ):
        for name, sha256 in files.items():
            originals = [folder / name for folder in folders if folder]
            found.append(DataFile(posixpath.normpath(f"{base}/{name}"), sha256, originals, [analysis.name]))
    return found


def _levels_up(analysis: Analysis, given: str) -> int:
    path = Path(given)
    if path.expanduser().is_absolute():
        raise InputError(
            f"the results of {analysis.name} name their data {given}, which is a path of this machine. In "
            f"{analysis.section['config']}, call the file {path.name} and add `{DATA_FOLDER}: {path.parent}`. "
            "Then run it again."
        )
    return posixpath.normpath(given).split("/").count("..")
