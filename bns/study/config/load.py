"""From config files to a validated study. Everything is checked here, before any job starts."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bns.errors import InputError
from bns.study.batch.batching import streams_by_default
from bns.study.config.document import Document, Location, read_document
from bns.study.config.problem import MISSING, Problem
from bns.study.config.resolve import resolve_dataset, resolve_notebook, resolve_scenario
from bns.study.config.schema import ConfigFile
from bns.study.config.style import missing_font, resolve_style
from bns.study.design.dataset import Dataset
from bns.study.design.scenario import Scenario
from bns.study.design.style import Style

_MAX_PROBLEMS_SHOWN = 12
_RESERVED = r"index\.html|manifest\.json|summary\.(nc|csv)|logs|studies|(con|prn|aux|nul|com\d|lpt\d)(\..*)?"
_REMEDIES = {
    "missing": MISSING,
    "model_type": "needs keys and values, each on an indented line below it.",
    "dict_type": "needs names and values, each on an indented line below it.",
    "list_type": "needs a list, such as [simple].",
    "too_short": "the list is empty. Add an entry, or leave the key out.",
    "bool_parsing": "must be true or false.",
    "bool_type": "must be true or false.",
    "string_type": "must be text. Put it in quotes.",
}


@dataclass(frozen=True)
class Entry:
    """A scenario, with the settings that change how it runs but not its results."""

    scenario: Scenario
    batch_size: int | None
    keep_paths: bool
    config: Path
    stream: bool | str = "auto"
    notebook: Path | None = None  # the user's own report

    @property
    def streams(self) -> bool:
        if self.stream == "auto":
            return not self.keep_paths and streams_by_default(self.scenario)
        return self.stream is True


@dataclass
class Study:
    documents: list[Document] = field(default_factory=list)
    entries: dict[str, Entry] = field(default_factory=dict)
    datasets: dict[str, tuple[Dataset, Path]] = field(default_factory=dict)  # each with its config
    styles: dict[Path, Style] = field(default_factory=dict)  # by config

    @property
    def warnings(self) -> list[str]:
        return [each.problem(where, doubt) for each in self.documents for where, doubt in each.doubts.items()]


def load_study(files: Sequence[Path], seed: str | None = None) -> Study:
    """Read configs, each with its own seed unless `seed` replaces it. Raise one error with all that is wrong."""
    return load_documents([read_document(file) for file in files], seed)


def load_documents(documents: Sequence[Document], seed: str | None = None) -> Study:
    study, problems = Study(), []
    folders: dict[str, str] = {}
    for document in documents:
        file = document.file
        study.documents.append(document)
        try:
            config = ConfigFile.model_validate(document.content | ({} if seed is None else {"seed": seed}))
        except ValidationError as error:
            problems += [document.problem(*_explain(each, document)) for each in error.errors()]
            continue
        problems += _check_names(document, config, folders)
        if not config.scenarios and not config.datasets:
            problems.append(document.problem(("scenarios",), "there is nothing to run. Add a scenario."))
        elif config.scenarios and config.seed is None:
            problems.append(document.problem(("seed",), "missing. Add a line such as `seed: 1`."))
        try:
            study.styles[file] = resolve_style(config.style, file.parent)
            if doubt := missing_font(study.styles[file]):
                document.doubts["style", "file"] = doubt
        except Problem as problem:
            problems.append(document.problem(("style", *problem.key), problem.message))
        for name, section in config.scenarios.items():
            try:
                scenario = resolve_scenario(name, config.seed or 0, section, file.parent)
                notebook = resolve_notebook(section, file.parent)
                study.entries[name] = Entry(
                    scenario, section.batch_size, section.keep_paths, file, section.stream, notebook
                )
            except Problem as problem:
                problems.append(document.problem(("scenarios", name, *problem.key), problem.message))
        for name, section in config.datasets.items():
            try:
                study.datasets[name] = resolve_dataset(name, section, file.parent), file
            except Problem as problem:
                problems.append(document.problem(("datasets", name, *problem.key), problem.message))
    if len(problems) > _MAX_PROBLEMS_SHOWN:
        problems = [*problems[:_MAX_PROBLEMS_SHOWN], f"... and {len(problems) - _MAX_PROBLEMS_SHOWN} more"]
    if problems:
        raise InputError("\n".join(problems))
    return study


def _explain(error: Any, document: Document) -> tuple[Location, str]:
    location = tuple(part for part in error["loc"] if part != "[key]")
    if error["type"] == "unknown_key":
        return (*location, error["ctx"]["key"]), error["msg"]
    if location[-1:] == ("where",) and error["type"] == "string_type":
        return location, "must be text, as in `where: PERMNO=10107`. Separate several conditions by commas."
    message = _REMEDIES.get(error["type"], error["msg"].removeprefix("Value error, "))
    return location, f"{message} {document.doubts.get(location, '')}".strip()


def _check_names(document: Document, config: ConfigFile, folders: dict[str, str]) -> Iterator[str]:
    for where in [(kind, name) for kind in ("scenarios", "datasets") for name in getattr(config, kind)]:
        name = where[1]
        if re.fullmatch(_RESERVED, name.lower()):
            yield document.problem(where, "this name is reserved in a results folder. Choose another.")
        elif name.lower() in folders:
            yield document.problem(where, f"its folder would collide with that of {folders[name.lower()]}. Rename one.")
        folders[name.lower()] = f"{name!r} in {document.file}"
