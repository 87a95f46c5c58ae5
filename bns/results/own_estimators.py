"""Find the user's own estimators and simulator of a finished scenario, which may lie far from its config."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bns.errors import InputError
from bns.montecarlo.plugin_sources import importing_copies
from bns.montecarlo.plugins import Plugin
from bns.montecarlo.point import SimulatorPoint
from bns.montecarlo.procedures import EstimatorChoice
from bns.montecarlo.simulators import Simulator
from bns.provenance import migrate
from bns.provenance.batch_locations import CUBE
from bns.provenance.code_record import CODE, CodeRecord
from bns.provenance.input_layout import InputLayout, replaying_in
from bns.provenance.opened_files import changed_files, working_folder_of
from bns.provenance.output_records import receipt_in
from bns.provenance.receipts import INPUTS
from bns.provenance.set_aside import is_aside, original_place
from bns.provenance.source_digests import module_file
from bns.results.cubes import Results


class Available(NamedTuple):
    """The estimators of a stored scenario that can be run here."""

    folder: Path  # where the user's modules are
    choices: list[EstimatorChoice]
    absent: dict[str, str]  # why each of the others cannot be used, by name


@contextmanager
def available_estimators(results: Results) -> Iterator[Available]:
    """Load a scenario's estimators for this block. Afterwards, another scenario can load modules of the same name."""
    home, estimators = results.folder.resolve(), results.scenario.estimators
    modules = results.scenario.modules
    code = CodeRecord.load(home)
    relative = (code and code.config_folder) or results.rows.attrs.get("plugin_folder", Path.cwd())
    folder = migrate.folder_of_modules(modules, (original_place(home) / relative).resolve(), home)
    search, loaded = list(sys.path), set(sys.modules)
    receipt = receipt_in(home, home / CUBE)
    opened = receipt.opened if receipt else {}
    changed, relative = changed_files(opened, folder), working_folder_of(opened)
    working = (folder / relative).resolve() if relative else None
    kept = home / INPUTS / (InputLayout.load(home / INPUTS) or InputLayout()).config_folder
    if (changed or (working and not working.is_dir())) and not changed_files(opened, kept):
        folder, changed, working = kept, [], None
    try:
        with importing_copies(home / CODE), replaying_in(working if working and working.is_dir() else None):
            for_all = _why_no_paths(results, folder, changed)
            reasons = {
                each.name: for_all or _why_absent(each, results, folder, changed, modules) for each in estimators
            }
            choices = [choice for choice in estimators if not reasons[choice.name]]
            yield Available(folder, choices, {name: reason for name, reason in reasons.items() if reason})
    finally:
        if str(folder) not in search:  # Unload the modules that had no copy, too.
            for name in set(sys.modules) - loaded:
                own = module_file(name, folder)
                if own and str(own) == getattr(sys.modules[name], "__file__", None):
                    del sys.modules[name]


def _why_no_paths(results: Results, folder: Path, changed: list[str]) -> str:
    if not isinstance(point := results.scenario.last_point, SimulatorPoint):
        return ""
    return _why_not_loaded(partial(Simulator, point), results, folder, changed)


def _why_not_loaded(load: Callable[[Path, str], object], results: Results, folder: Path, changed: list[str]) -> str:
    if changed:
        return f"the run read {folder / changed[0]}, which is gone or has changed."
    try:
        load(folder, f"Put its source in {results.folder}, or install it.")
    except InputError as error:
        return str(error)
    return ""


def _why_absent(choice: EstimatorChoice, results: Results, folder: Path, changed: list[str], modules: list[str]) -> str:
    if not choice.is_plugin:
        return ""
    if reason := _why_not_loaded(partial(Plugin, choice, results.scenario.law), results, folder, changed):
        return reason
    has_no_copy = is_aside(results.folder) and not module_file(choice.module, results.folder.resolve() / CODE)
    if has_no_copy and not migrate.are_modules_unchanged(modules, folder, results.rows.attrs["estimation_code"]):
        return "its source has changed, and the release that ran it kept no copy."
    return ""
