"""From config files to a validated study. Everything is checked here, before any job starts."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from bns.errors import InputError
from bns.maths.laws import LAWS
from bns.maths.limits import check_path_size
from bns.maths.model import names_covering
from bns.study.batching import batch_ranges
from bns.study.config.document import Document, Location, read_document
from bns.study.config.schema import ConfigFile, ScenarioSection
from bns.study.scenario import EstimatorChoice, Scenario

MAX_POINTS = 1000
MAX_BATCHES = 50_000
DECAY_RANGE = (1e-10, 1e4)
_MAX_PROBLEMS_SHOWN = 12
_RESERVED = r"index\.html|manifest\.json|summary\.(nc|csv)|logs|studies|(con|prn|aux|nul|com\d|lpt\d)(\..*)?"
_REMEDIES = {
    "missing": "missing. Add it; config/README.md or `bns init` shows how.",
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


@dataclass
class Study:
    documents: list[Document] = field(default_factory=list)
    entries: dict[str, Entry] = field(default_factory=dict)


class _Problem(Exception):
    def __init__(self, key: Location, message: object) -> None:
        self.key, self.message = key, str(message)


def load_study(files: Sequence[Path], seed: str | None = None) -> Study:
    """Read configs, each with its own seed unless `seed` replaces it. Raise one error with all that is wrong."""
    study, problems = Study(), []
    folders: dict[str, str] = {}
    for file in files:
        document = read_document(file)
        study.documents.append(document)
        try:
            config = ConfigFile.model_validate(document.content | ({} if seed is None else {"seed": seed}))
        except ValidationError as error:
            problems += [document.problem(*_explain(each)) for each in error.errors()]
            continue
        problems += _check_names(document, config, folders)
        if not config.scenarios:
            problems.append(document.problem(("scenarios",), "there is nothing to run. Add a scenario."))
        elif config.seed is None:
            problems.append(document.problem(("seed",), "missing. Add a line such as `seed: 1`."))
        for name, section in config.scenarios.items():
            try:
                scenario = _resolve(name, config.seed or 0, section)
                study.entries[name] = Entry(scenario, section.batch_size, section.keep_paths, file)
            except _Problem as problem:
                problems.append(document.problem(("scenarios", name, *problem.key), problem.message))
    if problems:
        hidden = len(problems) - _MAX_PROBLEMS_SHOWN
        raise InputError("\n".join(problems[:_MAX_PROBLEMS_SHOWN] + [f"... and {hidden} more"] * (hidden > 0)))
    return study


def _explain(error: Any) -> tuple[Location, str]:
    location = tuple(part for part in error["loc"] if part != "[key]")
    if error["type"] == "unknown_key":
        return (*location, error["ctx"]["key"]), error["msg"]
    return location, _REMEDIES.get(error["type"], error["msg"].removeprefix("Value error, "))


def _check_names(document: Document, config: ConfigFile, folders: dict[str, str]) -> Iterator[str]:
    for name in config.scenarios:
        where = ("scenarios", name)
        if re.fullmatch(_RESERVED, name.lower()):
            yield document.problem(where, "this name is reserved in a results folder. Choose another.")
        elif name.lower() in folders:
            yield document.problem(where, f"its folder would collide with that of {folders[name.lower()]}. Rename one.")
        folders[name.lower()] = f"{name!r} in {document.file}"


def _resolve(name: str, seed: int, section: ScenarioSection) -> Scenario:
    given = {key: value for key, value in dict(section.parameters).items() if value is not None}
    given["lambda"] = given.pop("lam")
    try:
        names = names_covering(LAWS[section.law], given)
    except InputError as error:
        raise _Problem(("parameters",), error) from None
    if missing := [key for key in names if key not in given]:
        raise _Problem(("parameters", missing[0]), f"missing. Give all of {', '.join(names)}.")
    scenario = Scenario(
        name=name,
        seed=seed,
        law=section.law,
        parameters={key: given[key] for key in names},
        dt=section.dt,
        observations=section.observations,
        replications=section.replications,
        estimators=_estimators(section),
        description=section.description.strip(),
        detail=section.detail,
    )
    _check_sizes(scenario, section.batch_size)
    return scenario


def _estimators(section: ScenarioSection) -> list[EstimatorChoice]:
    choices = [EstimatorChoice(method, method) for method in section.estimators]
    names = [choice.name.lower() for choice in choices]
    if twice := [name for name in names if names.count(name) > 1]:
        raise _Problem(("estimators",), f"{twice[0]!r} appears twice. Remove one.")
    return choices


def _check_sizes(scenario: Scenario, batch_size: int | None) -> None:
    if (points := math.prod(scenario.shape)) > MAX_POINTS:
        swept = ", ".join(scenario.sweep)
        raise _Problem((), f"the sweep of {swept} has {points:,} points, past the limit of {MAX_POINTS:,}. Use fewer.")
    for point in scenario.points.values():
        at = f"at {point.label}, " if point.sweep else ""
        lam_dt, (low, high) = point.model.lam * point.step_width, DECAY_RANGE
        try:
            check_path_size(point.model, point.steps, point.step_width)
        except InputError as error:
            raise _Problem(("observations",), f"{at}{error}") from None
        if not low <= lam_dt <= high:
            raise _Problem(("dt",), f"{at}lambda dt is {lam_dt:.3g}, outside the limits {low:g} to {high:g}. Change one.")
    batches = (span for point in scenario.points.values() for span in batch_ranges(scenario, point, batch_size))
    if next(itertools.islice(batches, MAX_BATCHES, None), None):
        raise _Problem(("batch_size",), f"the scenario is past the limit of {MAX_BATCHES:,} batches. Raise batch_size.")
