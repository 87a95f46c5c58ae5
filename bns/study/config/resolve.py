"""From a config's sections to scenarios and datasets, with the checks that span several keys."""

import math
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from bns.errors import InputError
from bns.maths.inference.wald import checked_hypothesis
from bns.maths.process.laws import LAWS
from bns.maths.process.limits import check_path_size
from bns.maths.process.parameters import PREMIUM
from bns.study.batch.spans import MAX_BATCHES, fewest_batches
from bns.study.config.cases import resolve_cases
from bns.study.config.estimators import resolve_estimators
from bns.study.config.problem import Problem, blaming
from bns.study.config.schema import ScenarioSection
from bns.study.design.choice import EstimatorChoice
from bns.study.design.dataset import Dataset
from bns.study.design.hypotheses import J_TEST, LR_TEST, WALD, Hypothesis
from bns.study.design.notebook import read_notebook
from bns.study.design.scenario import Scenario, varied_keys
from bns.study.record.files import checksum

MAX_POINTS = 1000
DECAY_RANGE = (1e-10, 1e4)
MAX_TESTS = 24
_NO_ESTIMATOR_FOR = {
    WALD: "no estimator can make this test: each of them fixes or ties one of its parameters, or gives it no error.",
    J_TEST: "only gmm has a J test. Add it to the estimators.",
    LR_TEST: "it tests the fixed values of ml or filter. Add an estimator such as {method: ml, fixed: {rho: 0}}.",
}


def resolve_scenario(name: str, seed: int, section: ScenarioSection, folder: Path) -> Scenario:
    cases = resolve_cases(section)
    first, varied, estimators = cases[0], varied_keys(cases), resolve_estimators(section, cases, folder)
    scenario = Scenario(
        name=name,
        seed=seed,
        law=section.law,
        parameters={key: value for key, value in first.parameters.items() if key not in varied},
        dt=None if "dt" in varied else first.dt,
        observations=None if "observations" in varied else first.observations,
        replications=section.replications,
        estimators=estimators,
        observe={key: value for key, value in first.observe.items() if key not in varied},
        description=section.description.strip(),
        detail=section.detail,
        cases=cases if section.cases else [],
        level=section.level,
        tests=_tests(section, estimators),
    )
    if section.keep_paths and section.stream is True:
        raise Problem(("stream",), "a streamed batch writes no paths, so keep_paths cannot hold. Leave one out.")
    _check_sizes(scenario, section)
    _check_options(scenario)
    return scenario


def resolve_notebook(section: ScenarioSection, folder: Path) -> Path | None:
    if section.notebook is None:
        return None
    file = folder / Path(section.notebook).expanduser()
    with blaming("notebook"):
        read_notebook(file)
    return file


def resolve_dataset(name: str, section: Any, folder: Path) -> Dataset:
    options = {key: value for key, value in dict(section).items() if value is not None}
    files = ([options.pop("file")] if "file" in options else []) + options.pop("files", [])
    description = options.pop("description").strip()
    dataset = Dataset(name, files, options, [], description)
    try:
        request = dataset.request(folder)
        request.check()
        import_module("bns.data.sources").locate(request.data)  # It loads pandas, which scenarios do not need.
    except (InputError, OSError) as error:
        raise Problem((), str(error)) from None
    return replace(dataset, checksums=[checksum(file) for file in request.files])


def _tests(section: ScenarioSection, estimators: list[EstimatorChoice]) -> list[Hypothesis]:
    if len(section.tests) > MAX_TESTS:
        raise Problem(("tests",), f"{len(section.tests):,} tests are past the limit of {MAX_TESTS}. Use fewer.")
    tests = []
    for name, given in section.tests.items():
        with blaming("tests", name):
            if isinstance(given, str):
                test = Hypothesis(name, given)
            else:
                test = Hypothesis(name, WALD, checked_hypothesis(LAWS[section.law], given, [PREMIUM]))
            if PREMIUM in test.values and not any(choice.traits.sees_options for choice in estimators):
                raise InputError("only implied estimates the premium. Add it to the estimators.")
            if not any(choice.can_make(test, section.law) for choice in estimators):
                raise InputError(_NO_ESTIMATOR_FOR[test.kind])
        tests.append(test)
    return tests


def _check_sizes(scenario: Scenario, section: ScenarioSection) -> None:
    if (points := math.prod(scenario.shape)) > MAX_POINTS:
        swept = ", ".join(scenario.sweep)
        raise Problem((), f"the sweep of {swept} has {points:,} points, past the limit of {MAX_POINTS:,}. Use fewer.")
    for point in scenario.points.values():
        at = f"at {point.label}, " if point.sweep else ""
        low, high = DECAY_RANGE
        try:
            check_path_size(point.model, point.simulated_steps, point.simulated_width)
        except InputError as error:
            raise Problem(("observations",), f"{at}{error}") from None
        for width in (point.step_width, point.simulated_width):
            if not low <= (lam_dt := point.model.lam * width) <= high:
                raise Problem(
                    ("dt",), f"{at}lambda dt is {lam_dt:.3g}, outside the limits {low:g} to {high:g}. Change one."
                )
    filed = section.stream is False
    if fewest_batches(scenario, section.batch_size, keep_paths=section.keep_paths, filed=filed) > MAX_BATCHES:
        raise Problem(("batch_size",), f"the scenario is past the limit of {MAX_BATCHES:,} batches. Raise batch_size.")


def _check_options(scenario: Scenario) -> None:
    """That the pricing measure exists, and that its prices tell V."""
    for point in scenario.points.values():
        try:
            if point.implied:
                _ = point.curve  # Building it makes both checks.
        except InputError as error:
            raise Problem(("observe",), f"at {point.label}, {error}" if point.sweep else str(error)) from None
