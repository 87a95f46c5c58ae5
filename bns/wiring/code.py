"""A digest of the code that each step depends on, and the command that runs a step."""

import shlex
import sys
from collections.abc import Mapping
from functools import cache

from bns.maths.estimators import METHODS
from bns.shipped import PACKAGE, ROOT
from bns.study.batch.own_process import search_path
from bns.study.design.scenario import Scenario
from bns.study.record.files import digest
from bns.study.record.sources import source_digest
from bns.study.results.bound import BOUND_METHOD
from bns.wiring.recipe_book import Step


def step_command() -> str:
    """-P keeps a user's files from shadowing modules. Jobs must import the very code that the run has looked at."""
    command = f"{shlex.quote(sys.executable)} -P -m bns.steps"
    if ROOT.is_relative_to(PACKAGE):
        return command
    return f"PYTHONPATH={shlex.quote(search_path())} {command}"


def covariance_code(scenario: Scenario) -> str:
    estimators = (METHODS[choice.method].module for choice in scenario.estimators if not choice.is_plugin)
    return source_digest("bns.steps.covariance", METHODS[BOUND_METHOD].module, *estimators)


@cache
def step_codes() -> dict[str, str]:
    """For the steps whose code is the same for all scenarios. Those that make estimates go by `bns.study.reuse`."""
    captions, templates = list(ROOT.glob("workflow/captions/*/*.rst")), list(PACKAGE.glob("present/templates/*.*"))
    report_modules = (
        "bns.steps.report",
        "bns.present.scenario_report",
        "bns.present.dataset_report",
        "bns.stored.opening",
    )
    styles = list(PACKAGE.glob("plotting/*.mplstyle"))
    return {
        "present": source_digest("bns.steps.dataset.present", extra=[*styles, *captions]),
        "example_path": source_digest("bns.steps.example_path"),
        "summarise": source_digest("bns.steps.summarise"),
        "figures": source_digest("bns.steps.figures", extra=styles),
        "tables": source_digest("bns.steps.tables", extra=captions),
        "report": source_digest(*report_modules, extra=[*captions, *templates, *ROOT.glob("notebooks/*.ipynb")]),
        "seal": source_digest("bns.steps.seal"),
        "index": source_digest("bns.steps.index", "bns.steps.manifest", extra=templates),
    }


def steps_of(config_hash: str, outputs: Mapping[str, list[str]], further: Mapping[str, object]) -> dict[str, Step]:
    """Give each step its recipe, which covers the config, the step's code, and its entry in `further`."""
    codes = step_codes()
    return {
        step: Step(digest([config_hash, codes.get(step), further.get(step)]), files) for step, files in outputs.items()
    }
