"""Find the user's own estimators of a scenario, which may have been copied away from them."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bns.errors import InputError
from bns.study.design.choice import EstimatorChoice
from bns.study.design.plugins import Plugin
from bns.study.record.sources import module_file
from bns.study.results.cubes import Results


@dataclass(frozen=True)
class Available:
    folder: Path
    choices: list[EstimatorChoice]
    absent: dict[str, str]  # why each of the others cannot be used, by name


@contextmanager
def available_estimators(results: Results) -> Iterator[Available]:
    """Plug-ins are forgotten afterwards, since a scenario of another config may have others of the same name."""
    folder, search = _plugin_folder(results), list(sys.path)
    loaded, choices, absent = set(sys.modules), [], {}
    try:
        for choice in results.scenario.estimators:
            try:
                if choice.is_plugin:
                    Plugin(choice, results.scenario.law, folder)
                choices.append(choice)
            except InputError as error:
                cause = str(error).removesuffix(" Its module must be beside the config or installed.")
                absent[choice.name] = f"{cause} Put its source in {results.folder}, or install it."
        yield Available(folder, choices, absent)
    finally:
        if str(folder) not in search:
            for name in set(sys.modules) - loaded:
                own = module_file(name, folder)
                if own and str(own) == getattr(sys.modules[name], "__file__", None):
                    del sys.modules[name]
        sys.path[:] = search


def _plugin_folder(results: Results) -> Path:
    """Where the config lay, seen from the scenario. Failing that, the scenario's folder or the one above it."""
    home = results.folder.resolve()
    recorded = (home / results.rows.attrs.get("plugin_folder", Path.cwd())).resolve()
    modules = [choice.module for choice in results.scenario.estimators if choice.is_plugin]
    places = (recorded, home, home.parent)
    return next((place for place in places if any(module_file(name, place) for name in modules)), recorded)
