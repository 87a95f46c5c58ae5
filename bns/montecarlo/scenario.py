"""A scenario, which is one Monte Carlo study over a grid of settings."""

import itertools
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from bns.files import digest
from bns.models.laws import LAWS, GammaHawkes, Law
from bns.models.parameter_sets import all_names, generic_names, own_names
from bns.models.parameters import PHI
from bns.montecarlo.point import CASE, Point, SimulatorPoint
from bns.montecarlo.procedures import (
    DEFAULT_LEVEL,
    EstimatorChoice,
    Hypothesis,
    InferenceSettings,
    added_names,
    module_of,
)
from bns.provenance.stamp import FORMAT_VERSION, Stamp, make_stamp

Swept = float | list[float]  # A list is swept: each of its values gets its own points.
# A config's hash leaves out these keys while they have their defaults. Add any new key here, or all hashes change.
_OPTIONAL_KEYS = {"cases": [], "level": DEFAULT_LEVEL, "tests": [], "precision": {}, "most_replications": 0}
_OPTIONAL_KEYS |= {"simulator": "", "truth": "", "true_values": []}
_OPTIONAL_ESTIMATOR_KEYS = {"draws": 0, "measure": "auto", "law": "", "options": {}}


@dataclass(frozen=True)
class Case:
    """A named set of settings that vary together. It includes all that it inherits from its scenario, even lists."""

    name: str
    parameters: dict[str, Swept]
    dt: Swept
    observations: int | list[int]
    observe: dict[str, Any]  # numbers or lists of them, and the kind of implied variance

    @property
    def values(self) -> dict[str, Any]:
        return {"observations": self.observations, "dt": self.dt, **self.parameters, **self.observe}


def split(numbers: range, size: int) -> Iterator[range]:
    """Divide a range of replications into consecutive ranges of this size. The last may be shorter."""
    return (numbers[start : start + size] for start in range(0, len(numbers), size))


def varied_keys(cases: list[Case]) -> list[str]:
    """Return the settings in which the cases differ."""
    values = [case.values for case in cases]
    keys = dict.fromkeys(key for each in values for key in each)
    return [key for key in keys if any(each.get(key) != values[0].get(key) for each in values)]


@dataclass(frozen=True)
class Scenario:
    """A Monte Carlo study. With `cases`, its parameters, dt, observations and observe hold only what those share."""

    name: str
    seed: int
    law: str  # With a simulator, it is only the law that the estimators assume by default.
    parameters: dict[str, Swept]
    dt: Swept | None
    observations: int | list[int] | None
    replications: int
    estimators: list[EstimatorChoice]
    observe: dict[str, Any] = field(default_factory=dict)
    description: str = ""
    detail: str = "auto"
    cases: list[Case] = field(default_factory=list)
    level: float = DEFAULT_LEVEL  # the confidence level. Tests have the size 1 − level.
    tests: list[Hypothesis] = field(default_factory=list)
    # These are the Monte Carlo errors to reach, by measure and perhaps by parameter, and the limit on the way there.
    # In stored results, `replications` is then the total at which the run stopped.
    precision: dict[str, float | dict[str, float]] = field(default_factory=dict)
    most_replications: int = 0
    simulator: str = ""  # the import path of the user's function that gives the paths, if the model does not
    truth: str = ""  # that of the user's function that gave the true values
    true_values: list[dict[str, float]] = field(default_factory=list)  # with a simulator, those of each point

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls.from_dict(json.loads(text))

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        return replace(
            cls(**fields),
            estimators=[EstimatorChoice(**choice) for choice in fields["estimators"]],
            cases=[Case(**case) for case in fields.get("cases", ())],
            tests=[Hypothesis(**test) for test in fields.get("tests", ())],
        )

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @cached_property
    def config_hash(self) -> str:
        fields = _without_defaults(asdict(self), _OPTIONAL_KEYS)
        fields["replications"] = self.most_replications or self.replications  # The total reached is a result.
        estimators = [_without_defaults(choice, _OPTIONAL_ESTIMATOR_KEYS) for choice in fields["estimators"]]
        return digest(fields | {"estimators": estimators})

    @property
    def stamp(self) -> Stamp:
        return make_stamp(self.name, self.config_hash, self.seed)

    def cube_attributes(self, title: str) -> dict[str, str | int]:
        return {"title": title, "format_version": FORMAT_VERSION, **self.stamp, "resolved_scenario": self.to_json()}

    @property
    def family(self) -> type[Law]:
        return LAWS[self.law]

    @property
    def is_misspecified(self) -> bool:
        """Whether an estimator may assume a wrong law. Results are then reported for the parameters of all laws."""
        return not self.has_model or any(choice.law for choice in self.estimators)

    @property
    def has_model(self) -> bool:
        """Whether bns knows the model of the paths. Otherwise it has no analytic covariance, limit or bound."""
        return not self.simulator

    @property
    def origin_of_paths(self) -> str:
        """The name of the law or of the user's simulator, as the config has it."""
        return self.simulator or self.law

    @property
    def simulator_modules(self) -> list[str]:
        return [module_of(self.simulator)] if self.simulator else []

    @property
    def modules(self) -> list[str]:
        """The user's modules that the estimates depend on."""
        return [*self.simulator_modules, *(choice.module for choice in self.estimators if choice.is_plugin)]

    @cached_property
    def names_with_truth(self) -> list[str]:
        """The parameters that have a true value at one point or more."""
        if self.has_model:
            return list(self.all_names)
        return [name for name in self.all_names if any(name in each for each in self.true_values)]

    @property
    def has_efficiency_bound(self) -> bool:
        """Whether bns knows the Fisher information of the paths' law. It does for jumps at a constant rate."""
        return self.has_model and not issubclass(self.family, GammaHawkes)

    @property
    def added_names(self) -> tuple[str, ...]:
        """The parameters that the estimators add to the model's, such as the premium, or the φ of an assumed law."""
        return added_names(self.estimators, self.law)

    @property
    def own_names(self) -> tuple[str, ...]:
        return (*own_names(self.family), *self.added_names)

    @property
    def generic_names(self) -> tuple[str, ...]:
        return (*generic_names(self.family), *self.added_names)

    @property
    def all_names(self) -> tuple[str, ...]:
        return (*all_names(self.family), *self.added_names)

    @property
    def estimator_names(self) -> list[str]:
        return [choice.name for choice in self.estimators]

    def choice(self, name: str) -> EstimatorChoice:
        return self.estimators[self.estimator_names.index(name)]

    def known_to(self, estimator: str) -> dict[str, float]:
        """Return an estimator's fixed parameters, and those that they determine."""
        return self.choice(estimator).known(self.law)

    @property
    def size(self) -> float:
        """The significance level of the tests. It is rounded, so that a level of 0.95 gives exactly 0.05."""
        return round(1 - self.level, 15)

    @cached_property
    def inference(self) -> InferenceSettings:
        return InferenceSettings(self.level, self.tests, with_measure=bool(self.filters_with_measure))

    @property
    def stores_intervals(self) -> bool:
        return any(choice.has_own_intervals for choice in self.estimators)

    @cached_property
    def filters_with_measure(self) -> list[str]:
        """The estimators that also estimate a measure's scale and noise."""
        points = self.points.values()
        return [choice.name for choice in self.estimators if any(point.measure_for(choice) for point in points)]

    @cached_property
    def estimators_misreading_implied(self) -> list[str]:
        """The estimators that treat an implied variance as V, at one point or more."""
        points = self.points.values()
        return [each.name for each in self.estimators if any(point.is_taken_for_variance(each) for point in points)]

    @property
    def all_cases(self) -> list[Case]:
        """The scenario's cases, or a single unnamed one if it has none."""
        if self.cases:
            return self.cases
        assert self.dt is not None and self.observations is not None
        return [Case("", self.parameters, self.dt, self.observations, self.observe)]

    @cached_property
    def varied(self) -> list[str]:
        return varied_keys(self.all_cases)

    @cached_property
    def sweep(self) -> dict[str, list[Any]]:
        """The values of each swept setting. These are the leading dimensions of the cubes, in this order."""
        lists = {name: value for name, value in self.all_cases[0].values.items() if isinstance(value, list)}
        return {CASE: [case.name for case in self.cases], **lists} if self.cases else lists

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.sweep.values())

    @cached_property
    def points(self) -> dict[tuple[int, ...], Point]:
        """The points, keyed by their index in the sweep. Without a sweep there is one, with the index ()."""
        indices = itertools.product(*map(range, self.shape))
        return {index: self._point(number, index) for number, index in enumerate(indices)}

    @property
    def last_point(self) -> Point:
        return self.points[max(self.points)]

    @property
    def example_point(self) -> Point:
        """The point whose example path the report shows. Of those with the fewest steps, it has the largest φ.

        With a simulator it is the last of them, since a sweep usually starts with the case that is inside the model.
        """
        if not self.has_model:
            return min(reversed(self.points.values()), key=lambda point: point.simulated_steps)
        return min(self.points.values(), key=lambda point: (point.simulated_steps, -point.parameters.get(PHI, 0)))

    def _point(self, number: int, index: tuple[int, ...]) -> Point:
        swept = {name: values[i] for (name, values), i in zip(self.sweep.items(), index, strict=True)}

        def at(values: dict[str, Any]) -> dict[str, Any]:
            return {name: swept.get(name, value) for name, value in values.items()}

        case = self.all_cases[index[0] if self.cases else 0]
        dt, observations = at({"dt": case.dt, "observations": case.observations}).values()
        fields = self.name, self.seed, self.law, at(case.parameters), dt, observations, at(case.observe), swept
        if self.has_model:
            return Point(*fields)
        return SimulatorPoint(*fields, self.simulator, self.true_values[number] if self.true_values else {})


def _without_defaults(fields: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if key not in defaults or value != defaults[key]}
