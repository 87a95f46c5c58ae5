"""Turn the sections of a config into scenarios and a style, with the checks that involve several keys."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from bns.errors import InputError
from bns.inference.wald import checked_hypothesis
from bns.models.laws import LAWS, GammaHawkes
from bns.models.limits import check_can_simulate, check_path_size, check_steps
from bns.models.parameters import PHI, PREMIUM
from bns.montecarlo.batching import streams_by_default
from bns.montecarlo.point import CASE, SimulatorPoint
from bns.montecarlo.procedures import EXCITATION_TEST, J_TEST, LR_TEST, WALD, EstimatorChoice, Hypothesis
from bns.montecarlo.scenario import Scenario, varied_keys
from bns.montecarlo.simulators import Simulator
from bns.montecarlo.spans import MAX_BATCHES, fewest_batches
from bns.present.own_notebook import read_notebook
from bns.present.style import Style, check_setting
from bns.workflow.config.cases import resolve_cases
from bns.workflow.config.document import ConfigError, Document, at_key, read_text
from bns.workflow.config.estimators import methods_that, resolve_estimators
from bns.workflow.config.measures import check_measures
from bns.workflow.config.precision import check_precision
from bns.workflow.config.sections import ScenarioSection, StyleSection
from bns.workflow.config.truth import with_true_values

MAX_POINTS = 1000
DECAY_RANGE = (1e-10, 1e4)
MAX_TESTS = 24
_MAX_STYLE_CHARACTERS = 50_000  # Jobs get the settings as an argument.
_NO_ESTIMATOR_FOR = {
    WALD: "no estimator can make this test, since none estimates all its parameters freely and with standard errors.",
    J_TEST: f"only {methods_that('has_j_test')} has a J test. Add it to the estimators.",
    LR_TEST: f"it tests the fixed values of {methods_that('is_likelihood')}. Add such an estimator with `fixed`.",
    EXCITATION_TEST: "it needs an estimator that estimates phi. Add one with `law: hawkes`, and leave phi free.",
}


@dataclass(frozen=True)
class ScenarioRun:
    """A scenario, with the settings that change how it runs and is reported, but not its estimates."""

    scenario: Scenario
    batch_size: int | None
    keep_paths: bool
    config: Path
    streams: bool  # whether its paths are simulated and fitted in memory, without being written to disk
    notebook: Path | None  # the user's own report
    measures: dict[str, str] = field(default_factory=dict)  # the import paths of the user's performance measures
    opened_by_truth: dict[str, str] = field(default_factory=dict)  # the checksums of files, by their names


def resolve_scenario(name: str, section: ScenarioSection, config: Path, seed: int) -> ScenarioRun:
    cases = resolve_cases(section)
    first, varied, estimators = cases[0], varied_keys(cases), resolve_estimators(section, cases, config.parent)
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
        simulator=section.simulator,
        truth=section.truth,
        precision=section.precision,
        most_replications=section.replications if section.precision else 0,
    )
    _check_size(scenario)
    opened: dict[str, str] = {}
    if section.simulator:
        _check_simulator(scenario, config.parent)
        scenario, opened = with_true_values(scenario, config.parent)
    if section.keep_paths and section.stream is True:
        raise ConfigError(("stream",), "streamed paths are never written, so they cannot be kept. Leave out one key.")
    if section.precision:
        with at_key("precision"):
            check_precision(scenario, section.measures, keep_paths=section.keep_paths)
    _check_limits(scenario, section)
    with at_key("measures"):
        check_measures(section.measures, scenario, config.parent)
    notebook = resolve_notebook(section.notebook, config)
    streams = (not section.keep_paths and streams_by_default(scenario)) if section.stream == "auto" else section.stream
    return ScenarioRun(
        scenario, section.batch_size, section.keep_paths, config, bool(streams), notebook, section.measures, opened
    )


def resolve_notebook(given: str | None, config: Path) -> Path | None:
    """Return the file of the user's own report, if there is one, once it is known to be a notebook."""
    if given is None:
        return None
    with at_key("notebook"):
        read_notebook(notebook := config.parent / Path(given).expanduser())
    return notebook


def resolve_style(section: StyleSection, document: Document) -> Style:
    with at_key("file"):
        settings = "" if section.file is None else _settings(document.place.parent / Path(section.file).expanduser())
    if (style := Style(settings, section.width, section.titles)).lacks_font():
        document.warnings["style", "file"] = "none of its fonts is installed here, so the figures use DejaVu Sans."
    return style


def _settings(file: Path) -> str:
    """Return the checked lines of a style file. Its comments are dropped, so that editing them redraws nothing."""
    lines = {number: line.strip() for number, line in enumerate(read_text(file, "style file").splitlines(), 1)}
    lines = {number: line for number, line in lines.items() if line and not line.startswith("#")}
    if len(settings := "\n".join(lines.values())) > _MAX_STYLE_CHARACTERS:
        raise InputError(f"{file} is past the limit of {_MAX_STYLE_CHARACTERS:,} characters, comments aside")
    for number, line in lines.items():
        with at_key(prefix=f"{file}, line {number}: "):
            check_setting(line)
    return settings


def _tests(section: ScenarioSection, estimators: list[EstimatorChoice]) -> list[Hypothesis]:
    if len(section.tests) > MAX_TESTS:
        raise ConfigError(("tests",), f"{len(section.tests):,} tests are past the limit of {MAX_TESTS}. Use fewer.")
    tests = []
    for name, given in section.tests.items():
        with at_key("tests", name):
            if isinstance(given, str):
                test = Hypothesis(name, given)
            else:
                test = Hypothesis(name, WALD, _null_values(given, section.law, estimators))
            if PREMIUM in test.values and not any(choice.traits.sees_options for choice in estimators):
                raise InputError(f"only {methods_that('sees_options')} estimates the premium. Add it as an estimator.")
            if not any(choice.can_test(test, section.law) for choice in estimators):
                raise InputError(_NO_ESTIMATOR_FOR[test.kind])
        tests.append(test)
    return tests


def _null_values(given: dict[str, float], law: str, estimators: list[EstimatorChoice]) -> dict[str, float]:
    """Check a Wald test's values. They may name φ on paths of any law, if an estimator assumes self-exciting jumps."""
    if PHI not in given or PHI in LAWS[law].names:
        return checked_hypothesis(LAWS[law], given, [PREMIUM])
    if not any(PHI in choice.tested_names(law) for choice in estimators):
        raise InputError(f"the {law} law has no phi. To test it, add an estimator with `law: {GammaHawkes.name}`.")
    others = {name: value for name, value in given.items() if name != PHI}
    checked = checked_hypothesis(LAWS[law], others, [PREMIUM]) if others else {}
    return checked | checked_hypothesis(GammaHawkes, {PHI: given[PHI]})


def _check_size(scenario: Scenario) -> None:
    if (points := math.prod(scenario.shape)) > MAX_POINTS:
        swept = ", ".join(scenario.sweep)
        raise InputError(f"the sweep of {swept} has {points:,} points, past the limit of {MAX_POINTS:,}. Use fewer.")


def _check_simulator(scenario: Scenario, folder: Path) -> None:
    """Check that the user's function takes the parameters of each point. It is first called when a run starts."""
    for point in scenario.points.values():
        assert isinstance(point, SimulatorPoint)
        with at_key("observations", prefix=point.message_prefix):
            check_steps(point.simulated_steps)
        with at_key("simulator", prefix=f"in the case {point.sweep[CASE]!r}, " if scenario.cases else ""):
            Simulator(point, folder)


def _check_limits(scenario: Scenario, section: ScenarioSection) -> None:
    low, high = DECAY_RANGE
    for point in scenario.points.values() if scenario.has_model else ():
        with at_key(prefix=point.message_prefix):
            with at_key("parameters"):
                check_can_simulate(point.model.law)
            with at_key("observations"):
                check_path_size(point.model, point.simulated_steps, point.simulated_width)
            for lam_dt in (point.model.lam * point.step_width, point.model.lam * point.simulated_width):
                if not low <= lam_dt <= high:
                    raise ConfigError(("dt",), f"lambda dt is {lam_dt:.3g}, outside the limits {low:g} to {high:g}.")
            if point.implied:
                with at_key("observe"):
                    _ = point.curve  # This checks that the pricing measure exists, and that its prices determine V.
    streams = section.stream is not False
    if fewest_batches(scenario, section.batch_size, keep_paths=section.keep_paths, streams=streams) > MAX_BATCHES:
        raise ConfigError(("batch_size",), f"there would be over {MAX_BATCHES:,} batches. Raise batch_size.")
