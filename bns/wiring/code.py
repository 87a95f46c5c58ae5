"""A digest of the code that each step depends on, and the command that runs a step."""

import os
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from bns.maths.estimators import METHODS
from bns.shipped import PACKAGE, ROOT
from bns.study.design.plugins import Plugin
from bns.study.design.scenario import Scenario
from bns.study.record.files import digest
from bns.study.record.sources import source_digest
from bns.study.results.bound import BOUND_METHOD


def step_command() -> str:
    """-P keeps a user's files from shadowing modules. Jobs must import the very code whose digests name their files."""
    command = f"{shlex.quote(sys.executable)} -P -m bns.steps"
    if ROOT.is_relative_to(PACKAGE):
        return command
    search = os.pathsep.join(filter(None, (str(ROOT), os.environ.get("PYTHONPATH"))))
    return f"PYTHONPATH={shlex.quote(search)} {command}"


def simulation_code() -> str:
    # NumPy does not promise the same draws from one release to the next.
    return digest([source_digest("bns.study.batch.paths"), np.__version__])


def estimation_code(scenario: Scenario, plugin_folder: Path) -> str:
    plugins = [Plugin(choice, scenario.law, plugin_folder) for choice in scenario.estimators if choice.is_plugin]
    theirs = [file for plugin in plugins for file in plugin.source_files()]
    callable_by_them = PACKAGE.glob("maths/**/*.py") if plugins else ()
    return source_digest("bns.study.batch.job", *_estimator_modules(scenario), extra=[*theirs, *callable_by_them])


def covariance_code(scenario: Scenario) -> str:
    return source_digest("bns.steps.covariance", METHODS[BOUND_METHOD].module, *_estimator_modules(scenario))


def step_codes() -> dict[str, str]:
    """For the steps whose code is the same for all scenarios."""
    captions, templates = list(ROOT.glob("workflow/captions/*/*.rst")), list(PACKAGE.glob("present/templates/*.*"))
    report_modules = (
        "bns.steps.report",
        "bns.present.scenario_report",
        "bns.present.dataset_report",
        "bns.stored.opening",
    )
    styles = list(PACKAGE.glob("present/figures/*.mplstyle"))
    return {
        "fit_dataset": source_digest("bns.steps.dataset.fit", extra=PACKAGE.glob("maths/**/*.py")),
        "present_dataset": source_digest("bns.steps.dataset.present", extra=[*styles, *captions]),
        "aggregate": source_digest("bns.study.results.aggregate"),
        "summarise": source_digest("bns.steps.summarise"),
        "figures": source_digest("bns.steps.figures", extra=styles),
        "tables": source_digest("bns.steps.tables", extra=captions),
        "report": source_digest(*report_modules, extra=[*captions, *templates, *ROOT.glob("notebooks/*.ipynb")]),
        "seal": source_digest("bns.steps.seal"),
        "index": source_digest("bns.steps.index", "bns.steps.manifest", extra=templates),
    }


def _estimator_modules(scenario: Scenario) -> Iterable[str]:
    return (METHODS[choice.method].module for choice in scenario.estimators if not choice.is_plugin)
