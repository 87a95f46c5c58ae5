"""A validated scenario and the points of its sweep, as plain data that passes to jobs as JSON."""

import itertools
import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from bns.maths.estimators.methods import IMPLIED
from bns.maths.inference.specification import Specification
from bns.maths.observed.noise import EXACT, Counts, Multiplicative, Noise
from bns.maths.options.curves import Curve, curve_of
from bns.maths.process.laws import LAWS, Law
from bns.maths.process.model import Model
from bns.maths.process.parameter_sets import all_names, basic_names, generic_names, own_names
from bns.maths.process.parameters import PREMIUM
from bns.study.design.choice import AUTO, EstimatorChoice, added_names
from bns.study.design.hypotheses import DEFAULT_LEVEL, Hypothesis, Inference
from bns.study.record.files import digest
from bns.study.record.provenance import FORMAT_VERSION, Stamp, make_stamp

Swept = float | list[float]
Sweep = dict[str, Any]  # a point's values by dimension: numbers, and the name of its case
CASE = "case"
# A config's hash leaves out these keys while they have their defaults. Add any new key here, or all hashes change.
_LATER_KEYS = {"cases": [], "level": DEFAULT_LEVEL, "tests": []}
_LATER_ESTIMATOR_KEYS = {"draws": 0, "measure": "auto", "law": "", "options": {}}


@dataclass(frozen=True)
class Case:
    """Settings that vary together. They are whole: what the case does not set is the scenario's, lists included."""

    name: str
    parameters: dict[str, Swept]
    dt: Swept
    observations: int | list[int]
    observe: dict[str, Any]  # numbers or lists of them, and the name of what is implied

    @property
    def values(self) -> dict[str, Any]:
        return {"observations": self.observations, "dt": self.dt, **self.parameters, **self.observe}


def varied_keys(cases: list[Case]) -> list[str]:
    """Those in which the cases differ."""
    values = [case.values for case in cases]
    keys = dict.fromkeys(key for each in values for key in each)
    return [key for key in keys if any(each.get(key) != values[0].get(key) for each in values)]


@dataclass(frozen=True)
class Point:
    """One design: all that its paths depend on."""

    scenario: str
    seed: int
    law: str
    parameters: dict[str, float]
    dt: float
    observations: int
    observe: dict[str, Any]
    sweep: Sweep  # the values that tell it from the scenario's other points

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
        """Of a path as the estimators see it."""
        return self.observations * int(self.observe.get("intraday", 1))

    @property
    def step_width(self) -> float:
        return self.dt / self.observe.get("intraday", 1)

    @property
    def realised(self) -> int:
        """The returns in a step's realised variance, or 0 if that is not what is seen."""
        return int(self.observe.get("realised", 0))

    @property
    def implied(self) -> str:
        """Which of `IMPLIED_MEASURES`, if option prices are seen in place of V, and else nothing."""
        return self.observe.get(IMPLIED, "")

    @cached_property
    def curve(self) -> Curve:
        """From V to what is `implied`."""
        from bns.maths.process.dynamics import pricing_measure  # It loads Numba, which most configs do not need.

        return curve_of(self.implied, pricing_measure(self.model, self.observe[PREMIUM]), self.observe["maturity"])

    @property
    def simulated_steps(self) -> int:
        """One more realised variance comes before the first step, to stand for the first V."""
        return (self.steps + 1) * self.realised if self.realised else self.steps

    @property
    def simulated_width(self) -> float:
        return self.dt / self.realised if self.realised else self.step_width

    @property
    def is_exact(self) -> bool:
        """Whether the variance is seen as it is."""
        return self.noise == EXACT and not self.realised and not self.implied

    @property
    def noise(self) -> Noise:
        if "counts" in self.observe:
            return Counts(self.observe["counts"])
        return Multiplicative(self.observe["noise"]) if "noise" in self.observe else EXACT

    @property
    def truth(self) -> dict[str, float]:
        """The values of `all_names`, and last the premium of any option prices."""
        values = self.model.params | {"zeta": self.model.law.zeta, "eta": self.model.law.eta} | self.parameters
        return values | {PREMIUM: self.observe[PREMIUM]} if self.implied else values

    @property
    def measure_truth(self) -> dict[str, float]:
        """The values of `MEASURE_NAMES`. Counts and realised variance have none: their error is not lognormal."""
        return {"scale": 1.0, "noise": self.observe["noise"]} if "noise" in self.observe and not self.implied else {}

    def measure_for(self, choice: EstimatorChoice) -> str | None:
        """The kind of `History.measure` that a filter gets beside the returns. It must be proportional to V."""
        if self.is_exact or self.implied or not choice.traits.hides_variance or choice.measure == "none":
            return None
        return "realised-with-jumps" if self.realised else "spot"

    def form_for(self, choice: EstimatorChoice) -> str:
        """Which of `IMPLIED_MEASURES` an `implied` estimator supposes that it sees."""
        return self.implied if choice.measure == "auto" else choice.measure

    def is_seen_as_supposed(self, choice: EstimatorChoice) -> bool:
        """Whether the second series is just what the estimator's model errors and bootstrap take it for."""
        if choice.traits.sees_options:
            return self.noise == EXACT and self.form_for(choice) == self.implied
        return self.is_exact

    def is_taken_for_variance(self, choice: EstimatorChoice) -> bool:
        """Whether it takes option prices for V, and so aims at other values than the model's. A plug-in may not."""
        return bool(self.implied) and not (
            choice.traits.sees_options or choice.traits.hides_variance or choice.is_plugin
        )

    def specification(self, choice: EstimatorChoice) -> Specification:
        """Return the fit that a method of bns makes of what is seen here."""
        measure = self.form_for(choice) if choice.traits.sees_options else self.measure_for(choice)
        return Specification(
            has_second=choice.traits.needs_variance or measure is not None,
            method=choice.method,
            law=None if choice.law == AUTO else choice.family(self.law),
            fixed=choice.fixed if measure else choice.fixed_in_model,
            measure=measure,
            maturity=self.observe["maturity"] if choice.traits.sees_options else None,
        )

    def truth_for(self, choice: EstimatorChoice) -> dict[str, float]:
        """Of all that it may fix. The parameters of another law are those that give the true mean and variance."""
        family, law = choice.family(self.law), self.model.law
        matched = dict(zip(basic_names(family), family.own_parameters(law.zeta, law.eta), strict=True))
        return matched | self.truth | self.measure_truth

    def wrongly_fixed(self, choice: EstimatorChoice) -> list[str]:
        truth = self.truth_for(choice)
        return [name for name, value in choice.fixed.items() if not math.isclose(value, truth.get(name, value))]

    @property
    def label(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.typed_sweep.items())

    @property
    def typed_sweep(self) -> dict[str, str]:
        return {name: value if name == CASE else f"{value:.10g}" for name, value in self.sweep.items()}


@dataclass(frozen=True)
class Scenario:
    """With `cases`, its own parameters, dt, observations and observe hold only what all of those share."""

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
    level: float = DEFAULT_LEVEL  # of the intervals. Tests have the size 1 − level.
    tests: list[Hypothesis] = field(default_factory=list)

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
        fields = _without_defaults(asdict(self), _LATER_KEYS)
        estimators = [_without_defaults(choice, _LATER_ESTIMATOR_KEYS) for choice in fields["estimators"]]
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
        """Whether an estimator assumes another law. The study is then judged in `GENERIC`, which all laws have."""
        return any(choice.law for choice in self.estimators)

    @property
    def further_names(self) -> tuple[str, ...]:
        """The parameters that the cubes have after the model's, in either set of them."""
        return added_names(self.estimators)

    @property
    def own_names(self) -> tuple[str, ...]:
        return (*own_names(self.family), *self.further_names)

    @property
    def generic_names(self) -> tuple[str, ...]:
        return (*generic_names(self.family), *self.further_names)

    @property
    def all_names(self) -> tuple[str, ...]:
        return (*all_names(self.family), *self.further_names)

    @property
    def estimator_names(self) -> list[str]:
        return [choice.name for choice in self.estimators]

    def choice(self, name: str) -> EstimatorChoice:
        return self.estimators[self.estimator_names.index(name)]

    def known_to(self, estimator: str) -> dict[str, float]:
        """Its fixed values, and those that follow from them."""
        return self.choice(estimator).known(self.law)

    @property
    def size(self) -> float:
        """Of the tests, without the rounding error of the subtraction."""
        return round(1 - self.level, 15)

    @cached_property
    def inference(self) -> Inference:
        return Inference(self.level, self.tests, with_measure=bool(self.measure_users))

    @property
    def stores_intervals(self) -> bool:
        return any(choice.has_own_intervals for choice in self.estimators)

    @cached_property
    def measure_users(self) -> list[str]:
        """The estimators that also estimate a measure's scale and noise."""
        points = self.points.values()
        return [choice.name for choice in self.estimators if any(point.measure_for(choice) for point in points)]

    @cached_property
    def variance_takers(self) -> list[str]:
        """The estimators that take option prices for V, at some point."""
        points = self.points.values()
        return [each.name for each in self.estimators if any(point.is_taken_for_variance(each) for point in points)]

    @property
    def all_cases(self) -> list[Case]:
        """A scenario without cases has one that has no name."""
        if self.cases:
            return self.cases
        assert self.dt is not None and self.observations is not None
        return [Case("", self.parameters, self.dt, self.observations, self.observe)]

    @cached_property
    def varied(self) -> list[str]:
        return varied_keys(self.all_cases)

    @cached_property
    def sweep(self) -> dict[str, list[Any]]:
        """The dimensions that the cubes gain, in their order."""
        lists = {name: value for name, value in self.all_cases[0].values.items() if isinstance(value, list)}
        return {CASE: [case.name for case in self.cases], **lists} if self.cases else lists

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.sweep.values())

    @cached_property
    def points(self) -> dict[tuple[int, ...], Point]:
        """Each point by its index in the sweep. Without a sweep there is one, at ()."""
        return {index: self._point(index) for index in itertools.product(*map(range, self.shape))}

    @property
    def last_point(self) -> Point:
        return self.points[max(self.points)]

    @property
    def example_point(self) -> Point:
        """The one whose path is drawn: the cheapest to simulate."""
        return min(self.points.values(), key=lambda point: point.simulated_steps)

    def _point(self, index: tuple[int, ...]) -> Point:
        swept = {name: values[i] for (name, values), i in zip(self.sweep.items(), index, strict=True)}

        def at(values: dict[str, Any]) -> dict[str, Any]:
            return {name: swept.get(name, value) for name, value in values.items()}

        case = self.all_cases[index[0] if self.cases else 0]
        sizes = at({"dt": case.dt, "observations": case.observations})
        return Point(
            self.name, self.seed, self.law, at(case.parameters), observe=at(case.observe), sweep=swept, **sizes
        )


def _without_defaults(fields: dict[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if key not in defaults or value != defaults[key]}
