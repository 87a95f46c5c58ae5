"""A validated scenario and the points of its sweep, as plain data that passes to jobs as JSON."""

import itertools
import json
import math
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from bns.maths.estimators import METHODS
from bns.maths.estimators.restriction import Restriction
from bns.maths.observed.history import MEASURE_NAMES
from bns.maths.observed.noise import EXACT, Counts, Multiplicative, Noise
from bns.maths.process.laws import LAWS, Law
from bns.maths.process.model import Model
from bns.study.record.files import digest
from bns.study.record.provenance import FORMAT_VERSION, Stamp, make_stamp

Swept = float | list[float]
# Format 1 began without these keys of an estimator. At their defaults, its configs keep their hashes.
_LATER_KEYS = {"draws": 0, "measure": "auto"}


@dataclass(frozen=True)
class EstimatorChoice:
    name: str  # its label in the cubes
    method: str
    fixed: dict[str, float] = field(default_factory=dict)
    errors: str = "model"
    draws: int = 0  # of its bootstrap, or none for normal intervals
    measure: str = "auto"  # or "none", for a filter that ignores what is seen of the variance

    @property
    def is_plugin(self) -> bool:
        return self.method not in METHODS

    @property
    def hides_variance(self) -> bool:
        return not self.is_plugin and METHODS[self.method].hides_variance

    @property
    def climbs_likelihood(self) -> bool:
        """Such a search gives both kinds of errors by itself, and takes derivatives by finite differences."""
        return self.hides_variance or self.method == "ml"

    @property
    def intervals_on_logs(self) -> bool:
        return not self.is_plugin and METHODS[self.method].intervals_on_logs

    @property
    def has_own_intervals(self) -> bool:
        """Whether they are other than the estimate ± 1.96 standard errors, and so are stored."""
        return bool(self.draws) or self.intervals_on_logs

    @property
    def fixed_in_model(self) -> dict[str, float]:
        return {name: value for name, value in self.fixed.items() if name not in MEASURE_NAMES}

    @property
    def module(self) -> str:
        """Of a plug-in's import path."""
        return self.method.rpartition(":" if ":" in self.method else ".")[0]

    @property
    def slug(self) -> str:
        """Its name within a file's name."""
        return self.name.replace(":", "-")


@dataclass(frozen=True)
class Point:
    """One design: all that its paths depend on."""

    scenario: str
    seed: int
    law: str
    parameters: dict[str, float]
    dt: float
    observations: int
    observe: dict[str, float]
    sweep: dict[str, float]  # the values that tell it from the scenario's other points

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
    def simulated_steps(self) -> int:
        """One more realised variance comes before the first step, to stand for the first V."""
        return (self.steps + 1) * self.realised if self.realised else self.steps

    @property
    def simulated_width(self) -> float:
        return self.dt / self.realised if self.realised else self.step_width

    @property
    def is_exact(self) -> bool:
        """Whether the variance is seen as it is."""
        return self.noise == EXACT and not self.realised

    @property
    def noise(self) -> Noise:
        if "counts" in self.observe:
            return Counts(self.observe["counts"])
        return Multiplicative(self.observe["noise"]) if "noise" in self.observe else EXACT

    @property
    def truth(self) -> dict[str, float]:
        """The values of `all_names`."""
        return self.model.params | {"zeta": self.model.law.zeta, "eta": self.model.law.eta} | self.parameters

    @property
    def measure_truth(self) -> dict[str, float]:
        """The values of `MEASURE_NAMES`. Counts and realised variance have none: their error is not lognormal."""
        return {"scale": 1.0, "noise": self.observe["noise"]} if "noise" in self.observe else {}

    def measure_for(self, choice: EstimatorChoice) -> str | None:
        """The kind of `History.measure` that a filter gets beside the returns."""
        if self.is_exact or not choice.hides_variance or choice.measure == "none":
            return None
        return "realised-with-jumps" if self.realised else "spot"

    def wrongly_fixed(self, choice: EstimatorChoice) -> list[str]:
        truth = self.truth | self.measure_truth
        return [name for name, value in choice.fixed.items() if not math.isclose(value, truth.get(name, value))]

    @property
    def label(self) -> str:
        return ", ".join(f"{name} = {value:.10g}" for name, value in self.sweep.items())


@dataclass(frozen=True)
class Scenario:
    name: str
    seed: int
    law: str
    parameters: dict[str, Swept]
    dt: Swept
    observations: int | list[int]
    replications: int
    estimators: list[EstimatorChoice]
    observe: dict[str, Swept] = field(default_factory=dict)
    description: str = ""
    detail: str = "auto"

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls.from_dict(json.loads(text))

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        return replace(cls(**fields), estimators=[EstimatorChoice(**choice) for choice in fields["estimators"]])

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @cached_property
    def config_hash(self) -> str:
        fields = asdict(self)
        for choice in fields["estimators"]:
            for key, default in _LATER_KEYS.items():
                if choice[key] == default:
                    del choice[key]
        return digest(fields)

    @property
    def stamp(self) -> Stamp:
        return make_stamp(self.name, self.config_hash, self.seed)

    def cube_attributes(self, title: str) -> dict[str, str | int]:
        return {"title": title, "format_version": FORMAT_VERSION, **self.stamp, "resolved_scenario": self.to_json()}

    @property
    def family(self) -> type[Law]:
        return LAWS[self.law]

    @property
    def estimator_names(self) -> list[str]:
        return [choice.name for choice in self.estimators]

    def choice(self, name: str) -> EstimatorChoice:
        return self.estimators[self.estimator_names.index(name)]

    def known_to(self, estimator: str) -> dict[str, float]:
        """Its fixed values, and those that follow from them."""
        return Restriction(self.family, self.choice(estimator).fixed_in_model).known()

    @property
    def stores_intervals(self) -> bool:
        return any(choice.has_own_intervals for choice in self.estimators)

    @property
    def measure_users(self) -> list[str]:
        """The estimators that also estimate a measure's scale and noise."""
        return [choice.name for choice in self.estimators if self.last_point.measure_for(choice)]

    @cached_property
    def sweep(self) -> dict[str, list[float]]:
        """The dimensions that the cubes gain, in their order."""
        values: dict[str, Any] = {"observations": self.observations, "dt": self.dt, **self.parameters, **self.observe}
        return {name: value for name, value in values.items() if isinstance(value, list)}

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

        sizes = at({"dt": self.dt, "observations": self.observations})
        return Point(
            self.name, self.seed, self.law, at(self.parameters), observe=at(self.observe), sweep=swept, **sizes
        )
