"""From a config's sections to scenarios and datasets, with the checks that span several keys."""

import math
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from bns.data.options import as_keys
from bns.errors import InputError
from bns.maths.estimators import build
from bns.maths.estimators.restriction import Restriction
from bns.maths.numerics.checks import positive
from bns.maths.observed.history import MEASURE_NAMES, check_length
from bns.maths.process.laws import LAWS
from bns.maths.process.limits import MIN_FILTERED, MIN_OBSERVATIONS, check_path_size
from bns.maths.process.model import names_covering
from bns.study.batch.spans import MAX_BATCHES, fewest_batches
from bns.study.config.document import Location
from bns.study.config.schema import ScenarioSection
from bns.study.design.dataset import Dataset
from bns.study.design.plugins import Plugin
from bns.study.design.scenario import EstimatorChoice, Scenario
from bns.study.record.files import checksum

MAX_POINTS = 1000
DECAY_RANGE = (1e-10, 1e4)
_MOST_COUNTS = 1e12
_DRAWS = 199  # Fewer than for a single fit: their noise averages out over the replications.
_NO_MEASURE = "is a parameter of filter alone, when it sees a measure: counts, noise or realised. Leave it out."


class Problem(Exception):
    def __init__(self, key: Location, message: object) -> None:
        self.key, self.message = key, str(message)


def resolve_scenario(name: str, seed: int, section: ScenarioSection, folder: Path) -> Scenario:
    given = {key: value for key, value in dict(section.parameters).items() if value is not None}
    given["lambda"] = given.pop("lam")
    try:
        names = names_covering(LAWS[section.law], given)
    except InputError as error:
        raise Problem(("parameters",), error) from None
    if missing := [key for key in names if key not in given]:
        raise Problem(("parameters", missing[0]), f"missing. Give all of {', '.join(names)}.")
    scenario = Scenario(
        name=name,
        seed=seed,
        law=section.law,
        parameters={key: given[key] for key in names},
        dt=section.dt,
        observations=section.observations,
        replications=section.replications,
        estimators=_estimators(section, folder),
        observe=_observe(section),
        description=section.description.strip(),
        detail=section.detail,
    )
    if section.keep_paths and section.stream is True:
        raise Problem(("stream",), "a streamed batch writes no paths, so keep_paths cannot hold. Leave one out.")
    _check_sizes(scenario, section)
    return scenario


def resolve_dataset(name: str, section: Any, folder: Path) -> Dataset:
    options = {key: value for key, value in dict(section).items() if value is not None}
    files = ([options.pop("file")] if "file" in options else []) + options.pop("files", [])
    description = options.pop("description").strip()
    dataset = Dataset(name, files, options, [], description)
    try:
        request = dataset.request(folder)
        request.check()
        import_module("bns.data.sources").locate(request)  # It loads pandas, which a config without data need not.
    except (InputError, OSError) as error:
        raise Problem((), as_keys(str(error))) from None
    return replace(dataset, checksums=[checksum(file) for file in request.files])


def _observe(section: ScenarioSection) -> dict[str, Any]:
    given = {key: value for key, value in dict(section.observe).items() if value is not None}
    if {"counts", "noise"} <= given.keys():
        raise Problem(("observe",), "counts and noise are two ways to see the variance. Keep one.")
    if "realised" in given and (others := [key for key in given if key != "realised"]):
        raise Problem(("observe",), f"realised and {others[0]} are two ways to see a path. Keep one.")
    if np.max(given.get("counts", 0)) > _MOST_COUNTS:
        raise Problem(("observe", "counts"), f"past the limit of {_MOST_COUNTS:g}. Leave it out for no noise.")
    return given


def _estimators(section: ScenarioSection, folder: Path) -> list[EstimatorChoice]:
    choices: dict[str, EstimatorChoice] = {}
    for entry in section.estimators:
        if entry.draws and entry.intervals != "bootstrap":
            raise Problem(("estimators",), "draws is for the bootstrap. Add `intervals: bootstrap`, or leave it out.")
        draws = (entry.draws or _DRAWS) if entry.intervals == "bootstrap" else 0
        choice = EstimatorChoice(entry.name or entry.method, entry.method, {}, entry.errors, draws, entry.measure)
        try:
            choice = replace(choice, fixed=_fixed(choice, entry.fixed, section))
        except InputError as error:
            raise Problem(("fixed" if entry.fixed is None else "estimators",), error) from None
        try:
            _check_estimator(choice, section, folder)
            _check_bootstrap(choice, section)
        except InputError as error:
            raise Problem(("estimators",), error) from None
        if choices.setdefault(choice.slug.lower(), choice) is not choice:
            raise Problem(("estimators",), f"{choice.name!r} appears twice. Remove one, or give each its own name.")
    if not any(_sees_measure(choice, section) for choice in choices.values()):
        for name in sorted(section.fixed.keys() & set(MEASURE_NAMES)):
            raise Problem(("fixed",), f"{name} {_NO_MEASURE}")
    return list(choices.values())


def _sees_measure(choice: EstimatorChoice, section: ScenarioSection) -> bool:
    observe = section.observe
    is_measured = bool(observe.counts or observe.noise or observe.realised)
    return is_measured and choice.hides_variance and choice.measure != "none"


def _fixed(choice: EstimatorChoice, own: dict[str, float] | None, section: ScenarioSection) -> dict[str, float]:
    """A scenario's `scale` and `noise` go to the estimators that have them."""
    choice = replace(choice, fixed=section.fixed if own is None else own)
    Restriction(LAWS[section.law], choice.fixed_in_model)
    of_measure = [name for name in choice.fixed if name in MEASURE_NAMES]
    if not _sees_measure(choice, section):
        if own and of_measure:
            raise InputError(f"{of_measure[0]} {_NO_MEASURE}")
        return choice.fixed_in_model
    for name in of_measure:
        positive(f"fixed {name}", choice.fixed[name])
    return choice.fixed


def _check_estimator(choice: EstimatorChoice, section: ScenarioSection, folder: Path) -> None:
    observe = section.observe
    if choice.measure == "none" and not choice.hides_variance:
        raise InputError(f"only filter can ignore a measure. Leave out `measure` for {choice.name}.")
    if choice.is_plugin:
        Plugin(choice, LAWS[section.law], folder)
    elif choice.climbs_likelihood:
        _check_likelihood(choice, section)
    elif choice.method == "support":
        if observe.counts or observe.noise or observe.realised:
            raise InputError("support needs the variance without noise. Use lagged.")
        build(choice.method, LAWS[section.law], choice.fixed)
    elif choice.method == "bipower" and observe.realised:
        raise InputError("bipower needs the intra-day returns themselves. Write `intraday` in place of `realised`.")
    elif choice.method == "bipower" and np.min(observe.intraday or 1) < 2:
        raise InputError("bipower needs at least two returns a day. Add a line such as `observe: {intraday: 78}`.")
    elif choice.method == "bipower" and np.min(section.observations) <= MIN_OBSERVATIONS:
        raise InputError(f"bipower needs more than {MIN_OBSERVATIONS} days. Raise observations.")


def _check_likelihood(choice: EstimatorChoice, section: ScenarioSection) -> None:
    if choice.fixed:  # Building it loads Numba, and only its fixed values can be wrong.
        build(
            choice.method, LAWS[section.law], choice.fixed, measure="spot" if _sees_measure(choice, section) else None
        )
    if choice.hides_variance:
        steps = np.multiply.outer(section.observations, section.observe.intraday or 1)
        check_length(int(steps.max()))
        if steps.min() < MIN_FILTERED:
            raise InputError(f"filter needs at least {MIN_FILTERED} returns. Raise observations.")


def _check_bootstrap(choice: EstimatorChoice, section: ScenarioSection) -> None:
    if not choice.draws:
        return
    from bns.maths.inference.bootstrap import check_draws, obstacle  # It loads Numba, which most configs need not.

    if choice.is_plugin:
        raise InputError(f"the bootstrap needs the model's standard errors, which bns has not for {choice.method}")
    if choice.hides_variance:
        raise InputError("filter has no bootstrap: its intervals are normal on logarithms. Leave out `intervals`.")
    if reason := obstacle(build(choice.method, LAWS[section.law], choice.fixed_in_model)):
        raise InputError(f"{reason}. Leave out `intervals`.")
    check_draws(choice.draws, 0.95)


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
