"""A point, which is one design in a scenario's grid. Its paths come from the model, or from a user's simulator."""

import json
import math
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

from bns.estimators.methods import IMPLIED
from bns.files import digest
from bns.inference.specification import Specification
from bns.models.laws import LAWS, Gamma, GammaHawkes, Law
from bns.models.model import Model
from bns.models.parameter_sets import all_names, basic_names
from bns.models.parameters import MOMENTS, PHI, PREMIUM
from bns.montecarlo.procedures import AUTO, EstimatorChoice
from bns.observation.noise import EXACT, Counts, Multiplicative, Noise
from bns.options.curves import Curve, curve_of

Sweep = dict[str, Any]  # a point's values by dimension: numbers, and the name of its case
CASE = "case"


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
    has_model: ClassVar[bool] = True  # whether bns knows the model of the paths, and so has formulas for them

    @staticmethod
    def from_json(text: str) -> "Point":
        fields = json.loads(text)
        return SimulatorPoint(**fields) if "simulator" in fields else Point(**fields)

    def to_json(self) -> str:
        return json.dumps(self.design)

    @property
    def design(self) -> dict[str, Any]:
        """The fields that the paths depend on. They name the stored batches, so they must not change."""
        return asdict(self)

    @cached_property
    def key(self) -> str:
        return digest(self.design)

    @property
    def family(self) -> type[Law]:
        return LAWS[self.law]

    @property
    def series_names(self) -> tuple[str, ...]:
        """The series that a simulation gives, before any is observed."""
        return "x", "v", "y", "z"

    @property
    def design_values(self) -> dict[str, float]:
        """The parameters by which a table of the design describes the paths."""
        return self.truth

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
        family, truth = choice.family(self.law), self.truth_with_phi | self.measure_truth
        moments = [truth[name] or math.nan for name in MOMENTS]
        matched = dict(zip(basic_names(family), family.own_parameters(*moments), strict=True))
        return {name: value for name, value in (matched | truth).items() if not math.isnan(value)}

    def wrongly_fixed(self, choice: EstimatorChoice) -> list[str]:
        truth = self.truth_for(choice)
        return [name for name, value in choice.fixed.items() if not math.isclose(value, truth.get(name, value))]

    @property
    def label(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.sweep_as_text.items())

    def replication_label(self, number: int) -> str:
        return f"replication {number}" + (f" at {self.label}" if self.sweep else "")

    @property
    def message_prefix(self) -> str:
        return f"at {self.label}, " if self.sweep else ""

    @property
    def sweep_as_text(self) -> dict[str, str]:
        """The point's swept values as text, in the form that a user would type."""
        return {name: value if name == CASE else f"{value:.10g}" for name, value in self.sweep.items()}


@dataclass(frozen=True)
class SimulatorPoint(Point):
    """A design whose paths come from a user's function. Its `law` is only the one that estimators assume by default."""

    simulator: str  # the function's import path
    true_values: dict[str, float] = field(default_factory=dict)  # for those of the model's parameters that have one
    has_model: ClassVar[bool] = False

    @property
    def design(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if key != "true_values"}

    @property
    def model(self) -> Model:
        raise TypeError(f"the paths of {self.simulator} have no model that bns knows")

    @property
    def series_names(self) -> tuple[str, ...]:
        return "x", "v"

    @property
    def design_values(self) -> dict[str, float]:
        return self.parameters

    @property
    def truth(self) -> dict[str, float]:
        """The true values of the model's parameters, with NaN for those that have none."""
        return {name: self.true_values.get(name, math.nan) for name in all_names(self.family)}

    @property
    def truth_with_phi(self) -> dict[str, float]:
        return self.truth | {PHI: self.true_values.get(PHI, math.nan)}

    def under_assumed_law(self, choice: EstimatorChoice) -> None:
        return None

    def has_wrong_law_for(self, choice: EstimatorChoice) -> bool:
        return False  # It may well be wrong, but bns cannot tell.
