"""Turn a dataset of a config into its fits: one, or one for each combination of its listed laws and methods."""

import itertools
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from bns.errors import InputError
from bns.files import checksum
from bns.results.dataset import Dataset
from bns.workflow.config.document import ConfigError, Location
from bns.workflow.config.resolve import resolve_notebook
from bns.workflow.config.sections import LISTED_OPTIONS

_Combination = dict[str, str]  # one value of each key that has a list


class Origin(NamedTuple):
    """The user's files that go with a fit, but are not in its config hash."""

    config: Path
    notebook: Path | None
    data_folder: Path


def resolve_fits(name: str, section: Any, config: Path) -> dict[str, tuple[Dataset, Origin]]:
    """Return the fits by the names of their folders. Each is what a dataset of that name without lists would be."""
    options = section.given
    files = ([options.pop("file")] if "file" in options else []) + options.pop("files", [])
    description = options.pop("description").strip()
    data_folder = config.parent / Path(options.pop("data_folder")).expanduser()
    origin = Origin(config, resolve_notebook(options.pop("notebook", None), config), data_folder)
    lists = {key: options[key] for key in LISTED_OPTIONS if isinstance(options.get(key), list)}
    combinations = [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]
    fits = [Dataset("-".join([name, *each.values()]), files, options | each, [], description) for each in combinations]
    locate = cache(import_module("bns.data.sources").locate)  # It loads pandas, which scenarios do not need.
    faults = []
    for combination, fit in zip(combinations, fits, strict=True):
        try:
            request = fit.request(data_folder)
            request.check()
            locate(request.data)
        except (InputError, OSError) as error:
            faults.append((combination, str(error)))
    if faults:
        raise _error(faults, lists, len(fits))
    checksums = [checksum(file) for file in request.files]
    return {fit.name: (replace(fit, checksums=checksums), origin) for fit in fits}


def _error(faults: list[tuple[_Combination, str]], lists: dict[str, list[str]], total: int) -> ConfigError:
    """Return the error for the first fault. If only some fits have it, it points to the entry of a list."""
    combination, message = faults[0]
    alike = [each for each, text in faults if text == message]
    if len(alike) == total:
        return ConfigError((), message)

    def fails_throughout(key: str) -> bool:
        return sum(each[key] == combination[key] for each, _ in faults) == total // len(lists[key])

    choices = [key for key in reversed(lists) if len(lists[key]) > 1]
    key = next(filter(fails_throughout, choices), choices[0])
    location: Location = (key, lists[key].index(combination[key]))
    fit = " and ".join(f"the {name} {value}" for name, value in combination.items())
    remedy = "Every combination in the lists is fitted, so shorten a list or split the dataset in two."
    return ConfigError(location, f"there is no fit with {fit}: {message.rstrip('.')}. {remedy}")
