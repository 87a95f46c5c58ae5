"""Load config files as a study. Everything is checked here, before any job starts."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError, create_model

from bns.errors import InputError
from bns.present.style import Style
from bns.results import file_names
from bns.results.dataset import Dataset
from bns.words import listed
from bns.workflow.analyses.analysis_jobs import AnalysisJobs
from bns.workflow.analyses.kinds import KINDS
from bns.workflow.config.dataset_fits import Origin
from bns.workflow.config.document import MISSING, ConfigError, Document, Location, at_key, read_document
from bns.workflow.config.resolve import ScenarioRun, resolve_style
from bns.workflow.config.sections import SharedSettings
from bns.workflow.config.values import FolderName

_MAX_ERRORS_SHOWN = 12
_RESERVED = "|".join(
    [
        *map(re.escape, [*file_names.overviews(has_datasets=True), file_names.MANIFEST, "logs", "studies"]),
        r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?",
    ]
)
_MESSAGES = {  # for Pydantic's types of error
    "missing": MISSING,
    "model_type": "needs keys and values, each on an indented line below it.",
    "dict_type": "needs names and values, each on an indented line below it.",
    "list_type": "needs a list. Put it in square brackets, even if it has one entry.",
    "too_short": "the list is empty. Add an entry, or leave the key out.",
    "bool_parsing": "must be true or false.",
    "bool_type": "must be true or false.",
    "string_type": "must be text. Put it in quotes.",
}
_kind_fields: dict[str, Any] = {
    key: (dict[FolderName, kind.section], Field({}, description=f"{kind.description}, by the names of their folders."))  # type: ignore[name-defined]
    for key, kind in KINDS.items()
}
ConfigFile: Any = create_model("ConfigFile", __base__=SharedSettings, __doc__="A config of bns.", **_kind_fields)


def json_schema() -> str:
    """Return the text of config/schema.json."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(dialect | ConfigFile.model_json_schema(), indent=2) + "\n"


@dataclass
class Study:
    """All that the configs of one run ask for."""

    documents: list[Document]
    analyses: dict[str, dict[str, Any]] = field(default_factory=lambda: {key: {} for key in KINDS})
    styles: dict[str, Style] = field(default_factory=dict)  # by the name of an analysis
    origins: dict[str, Document] = field(default_factory=dict)  # the config of each analysis, by its name

    @property
    def scenarios(self) -> dict[str, ScenarioRun]:
        return self.analyses["scenarios"]

    @property
    def datasets(self) -> dict[str, tuple[Dataset, Origin]]:
        return self.analyses["datasets"]

    @property
    def warnings(self) -> list[str]:
        return [each.message_at(key, text) for each in self.documents for key, text in each.warnings.items()]

    def jobs(self, output: Path) -> dict[str, AnalysisJobs]:
        """Return the jobs of each analysis by its name, for a run that writes to the folder `output`."""
        classes: dict[str, Any] = KINDS  # Each takes what its own `resolve` has returned.
        jobs = {}
        for kind, analyses in self.analyses.items():
            for name, resolved in analyses.items():
                jobs[name] = classes[kind](resolved, self.styles[name], output)
                jobs[name].document = self.origins[name]
        return jobs


def load_study(files: Sequence[Path], seed: str | None = None) -> Study:
    """Read configs, each with its own seed unless `seed` replaces it. Raise one error with all that is wrong."""
    return load_documents([read_document(file) for file in files], seed)


def load_documents(documents: Sequence[Document], seed: str | None = None) -> Study:
    study, errors = Study(list(documents)), []
    folders: dict[str, str] = {}
    for document in documents:
        try:
            config = ConfigFile.model_validate(document.content | ({} if seed is None else {"seed": seed}))
        except ValidationError as error:
            errors += [document.message_at(*_explain(each, document)) for each in error.errors()]
            continue
        kinds = {key: kind for key, kind in KINDS.items() if getattr(config, key)}
        if not kinds:
            errors.append(document.message_at((), f"there is nothing to run. Add {listed(list(KINDS), 'or')}."))
        elif config.seed is None and any(kind.needs_seed for kind in kinds.values()):
            errors.append(document.message_at(("seed",), "missing. Add a line such as `seed: 1`."))
        style = Style()
        with _collecting(errors, document, "style"):
            style = resolve_style(config.style, document)
        for key, kind in kinds.items():
            for name, section in getattr(config, key).items():
                with _collecting(errors, document, key, name):
                    for folder, resolved in kind.resolve_folders(
                        name, section, document.place, config.seed or 0
                    ).items():
                        _claim_folder(folder, name, document.file, folders)
                        study.analyses[key][folder], study.styles[folder] = resolved, style
                        study.origins[folder] = document
    if len(errors) > _MAX_ERRORS_SHOWN:
        errors = [*errors[:_MAX_ERRORS_SHOWN], f"... and {len(errors) - _MAX_ERRORS_SHOWN} more"]
    if errors:
        raise InputError("\n".join(errors))
    if any(each.scenario.precision for each in study.scenarios.values()):
        # While a checkpoint is pending, Snakemake deletes no temporary file, so paths would pile up on the disk.
        study.scenarios.update(
            {name: replace(each, streams=not each.keep_paths) for name, each in study.scenarios.items()}
        )
    return study


@contextmanager
def _collecting(errors: list[str], document: Document, *key: str) -> Iterator[None]:
    """Add an error in this block to the list, so that the rest of the config is still checked."""
    try:
        with at_key(*key):
            yield
    except ConfigError as error:
        errors.append(document.message_at(error.key, str(error)))


def _explain(error: Any, document: Document) -> tuple[Location, str]:
    """Return the key that one of Pydantic's errors is about, and a plain message for it."""
    location, cause = tuple(part for part in error["loc"] if part != "[key]"), error.get("ctx", {}).get("error")
    if isinstance(cause, ConfigError):
        location += cause.key
    if location[-1:] == ("where",) and error["type"] == "string_type":
        return location, "must be text, as in `where: PERMNO=10107`. Separate several conditions by commas."
    message = cause or _MESSAGES.get(error["type"], error["msg"])
    of_list = location[:-1] if location and isinstance(location[-1], int) else location
    return location, f"{message} {document.warnings.get(of_list, '')}".strip()


def _claim_folder(folder: str, name: str, config: Path, folders: dict[str, str]) -> None:
    """Refuse a folder of the analysis `name` if it is taken. Some file systems ignore the case of letters."""
    if re.fullmatch(_RESERVED, folder.lower()):
        raise InputError("this name is reserved in a results folder. Choose another.")
    if folder.lower() in folders:
        which = "its folder" if folder == name else f"the folder of its fit {folder}"
        raise InputError(f"{which} would collide with that of {folders[folder.lower()]}. Rename one.")
    folders[folder.lower()] = f"{name!r} in {config}" if folder == name else f"the fit {folder} of {name!r} in {config}"
