"""A scenario, which is one Monte Carlo study, and its points, which are the designs in its grid of settings."""

import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from bns.estimators.methods import IMPLIED
from bns.files import digest
from bns.inference.specification import Specification
from bns.models.laws import LAWS, Gamma, GammaHawkes, Law
from bns.models.model import Model
from bns.models.parameter_sets import all_names, basic_names, generic_names, own_names
from bns.models.parameters import PHI, PREMIUM
from bns.montecarlo.procedures import AUTO, DEFAULT_LEVEL, EstimatorChoice, Hypothesis, InferenceSettings, added_names
from bns.observation.noise import EXACT, Counts, Multiplicative, Noise
from bns.options.curves import Curve, curve_of
from bns.provenance.stamp import FORMAT_VERSION, Stamp, make_stamp

Swept = float | list[float]  # A list is swept: each of its values gets its own points.
Sweep = dict[str, Any]  # a point's values by dimension: numbers, and the name of its case
CASE = "case"
# A config's hash leaves out these keys while they have their defaults. Add any new key here, or all hashes change.
_OPTIONAL_KEYS = {"cases": [], "level": DEFAULT_LEVEL, "tests": [], "precision": {}, "most_replications": 0}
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
class Point:
    """One design of a scenario. It holds everything that the design's paths depend on."""

    scenario: str
    seed: int
    law: str
    parameters: dict[str, float]
    dt: float
    observations: int
    observe: dict[str, Any]
    sweep: Sweep  # the values that distinguish it from the scenario's other points

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls(**json.loads(text))

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @cached_property
    def model(self) -> Model:
        return Model.from_params(self.law, self.parameters)

    @property
    def steps(self) -> int:
        """The number of steps in a path, as the estimators see it."""
        return self.observations * int(self.observe.get("intraday", 1))

    @property
    def step_width(self) -> float:
        return self.dt / self.observe.get("intraday", 1)

    @property
    def horizon(self) -> float:
        return self.observations * self.dt

    @property
    def realised(self) -> int:
        """The number of returns in each realised variance, or 0 if no realised variance is observed."""
        return int(self.observe.get("realised", 0))

    @property
    def implied(self) -> str:
        """The kind of implied variance that is observed in place of V, "index" or "call". It is empty if none is."""
        return self.observe.get(IMPLIED, "")

    @cached_property
    def curve(self) -> Curve:
        """The function from V to the observed implied variance."""
        from bns.models.dynamics import pricing_measure  # It loads Numba, which most configs do not need.

        return curve_of(self.implied, pricing_measure(self.model, self.observe[PREMIUM]), self.observe["maturity"])

    @property
    def simulated_steps(self) -> int:
        """The number of steps to simulate. An extra realised variance at the start stands for the first V."""
        return (self.steps + 1) * self.realised if self.realised else self.steps

    @property
    def simulated_width(self) -> float:
        return self.dt / self.realised if self.realised else self.step_width

    @property
    def is_exact(self) -> bool:
        """Whether V itself is observed, without error."""
        return self.noise == EXACT and not self.realised and not self.implied

    @property
    def noise(self) -> Noise:
        if "counts" in self.observe:
            return Counts(self.observe["counts"])
        return Multiplicative(self.observe["noise"]) if "noise" in self.observe else EXACT

    @property
    def truth(self) -> dict[str, float]:
        """The true values of all parameters. The premium comes last, if option prices are observed."""
        values = self.model.params | {"zeta": self.model.law.zeta, "eta": self.model.law.eta} | self.parameters
        return values | {PREMIUM: self.observe[PREMIUM]} if self.implied else values

    @property
    def truth_with_phi(self) -> dict[str, float]:
        """The same with φ, which an estimator may assume. It is 0, and last, where the jumps have a constant rate."""
        return self.truth | {PHI: self.parameters.get(PHI, 0.0)}

    def under_assumed_law(self, choice: EstimatorChoice) -> Self | None:
        """Return the point in the other law that the estimator assumes, if that describes the same paths.

        That is so for Gamma-OU and the self-exciting law at φ = 0.
        """
        if {self.law, choice.law} != {Gamma.name, GammaHawkes.name} or self.parameters.get(PHI):
            return None
        parameters = self.parameters | {PHI: 0.0}
        if choice.law == Gamma.name:
            del parameters[PHI]
        return replace(self, law=choice.law, parameters=parameters)

    def has_wrong_law_for(self, choice: EstimatorChoice) -> bool:
        """Return whether the estimator assumes a law that does not describe the paths."""
        return bool(choice.assumed_law) and self.under_assumed_law(choice) is None

    @property
    def measure_truth(self) -> dict[str, float]:
        """The true scale and noise of a measure of V. They exist only if its error is lognormal."""
        return {"scale": 1.0, "noise": self.observe["noise"]} if "noise" in self.observe and not self.implied else {}

    def measure_for(self, choice: EstimatorChoice) -> str | None:
        """Return the kind of noisy measure of V that the estimator gets, if it is a filter and gets one."""
        if self.is_exact or self.implied or not choice.traits.hides_variance or choice.measure == "none":
            return None
        return "realised-with-jumps" if self.realised else "spot"

    def assumed_implied_kind(self, choice: EstimatorChoice) -> str:
        """Return the kind of implied variance that an estimator for option prices assumes."""
        return self.implied if choice.measure == "auto" else choice.measure

    def is_observed_as_assumed(self, choice: EstimatorChoice) -> bool:
        """Return whether V is observed as the estimator's model-based standard errors and bootstrap assume."""
        if choice.traits.sees_options:
            return self.noise == EXACT and self.assumed_implied_kind(choice) == self.implied
        return self.is_exact

    def is_taken_for_variance(self, choice: EstimatorChoice) -> bool:
        """Return whether a method of bns treats an implied variance as V, and so estimates other parameters."""
        may_allow_for_it = choice.traits.sees_options or choice.traits.hides_variance or choice.is_plugin
        return bool(self.implied) and not may_allow_for_it

    def specification(self, choice: EstimatorChoice) -> Specification:
        """Return the specification with which a method of bns is fitted to this point's paths."""
        measure = self.assumed_implied_kind(choice) if choice.traits.sees_options else self.measure_for(choice)
        return Specification(
            has_second=choice.traits.needs_variance or measure is not None,
            method=choice.method,
            law=None if choice.law == AUTO else choice.family(self.law),
            fixed=choice.fixed if measure else choice.fixed_in_model,
            measure=measure,
            maturity=self.observe["maturity"] if choice.traits.sees_options else None,
        )

    def truth_for(self, choice: EstimatorChoice) -> dict[str, float]:
        """Return the true values of what the estimator may fix. For a wrong law, they match V's mean and variance."""
        family, law = choice.family(self.law), self.model.law
        matched = dict(zip(basic_names(family), family.own_parameters(law.zeta, law.eta), strict=True))
        return matched | self.truth_with_phi | self.measure_truth

    def wrongly_fixed(self, choice: EstimatorChoice) -> list[str]:
        truth = self.truth_for(choice)
        return [name for name, value in choice.fixed.items() if not math.isclose(value, truth.get(name, value))]

    @property
    def label(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.sweep_as_text.items())

    @property
    def message_prefix(self) -> str:
        return f"at {self.label}, " if self.sweep else ""

    @property
    def sweep_as_text(self) -> dict[str, str]:
        """The point's swept values as text, in the form that a user would type."""
        return {name: value if name == CASE else f"{value:.10g}" for name, value in self.sweep.items()}


@dataclass(frozen=True)
class Scenario:
    """A Monte Carlo study. With `cases`, its parameters, dt, observations and observe hold only what those share."""

    name: str
    seed: int
    law: str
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
        return any(choice.law for choice in self.estimators)

    @property
    def has_efficiency_bound(self) -> bool:
        """Whether bns knows the Fisher information of the paths' law. It does for jumps at a constant rate."""
        return not issubclass(self.family, GammaHawkes)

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
        return {index: self._point(index) for index in itertools.product(*map(range, self.shape))}

    @property
    def last_point(self) -> Point:
        return self.points[max(self.points)]

    @property
    def example_point(self) -> Point:
        """The point whose example path the report shows. Of those with the fewest steps, it has the largest φ."""
        return min(self.points.values(), key=lambda point: (point.simulated_steps, -point.parameters.get(PHI, 0)))

    def _point(self, index: tuple[int, ...]) -> Point:
        swept = {name: values[i] for (name, values), i in zip(self.sweep.items(), index, strict=True)}

        def at(values: dict[str, Any]) -> dict[str, Any]:
            return {name: swept.get(name, value) for name, value in values.items()}

        case = self.all_cases[index[0] if self.cases else 0]
        sizes = at({"dt": case.dt, "observations": case.observations})
        return Point(
            self.name, self.seed, self.law, at(case.parameters), observe=at(case.observe), sweep=swept, **sizes
        )


def _without_defaults(fields: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if key not in defaults or value != defaults[key]}
