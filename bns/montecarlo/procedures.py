"""The statistical procedures that a scenario applies to each path: its estimators and its tests."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from bns.estimators.methods import METHODS, PLUGIN, Method
from bns.estimators.restriction import Restriction
from bns.files import digest
from bns.models.laws import LAWS, Law
from bns.models.parameter_sets import all_names, basic_names, extra_names
from bns.models.parameters import GENERIC, MEASURE_NAMES, MOMENTS, PHI, PREMIUM

AUTO = "auto"  # As a law or a kind of standard errors, it lets each replication choose, as `bns.fit` does by default.
DEFAULT_LEVEL = 0.95
WALD, J_TEST, LR_TEST, EXCITATION_TEST = "wald", "j", "lr", "excitation"
NAMED_TESTS = (J_TEST, LR_TEST, EXCITATION_TEST)  # A config gives these by name, and a Wald test by its values.


@dataclass(frozen=True)
class Hypothesis:
    name: str  # its label in the results
    kind: str = WALD
    values: dict[str, float] = field(default_factory=dict)  # the null values of a Wald test


@dataclass(frozen=True)
class InferenceSettings:
    """The settings that a batch needs beside its point and its estimators."""

    level: float = DEFAULT_LEVEL
    tests: list[Hypothesis] = field(default_factory=list)
    with_measure: bool = False  # whether a filter estimates a measure's scale and noise, at any point of the scenario

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        return replace(cls(**fields), tests=[Hypothesis(**test) for test in fields["tests"]])

    def to_json(self) -> str:
        return json.dumps(asdict(self))


DEFAULT_INFERENCE = InferenceSettings()


@dataclass(frozen=True)
class EstimatorChoice:
    """One estimator of a scenario, with its settings."""

    name: str  # its label in the results
    method: str  # the name of a method of bns, or the import path of a user's function, which is called a plug-in
    fixed: dict[str, float] = field(default_factory=dict)
    errors: str = "model"
    draws: int = 0  # the number of bootstrap samples, or 0 for normal intervals
    measure: str = "auto"  # "none" shows a filter only the returns. "index" or "call" is what `implied` assumes.
    law: str = ""  # the law that it assumes, if the paths have another
    options: dict[str, Any] = field(default_factory=dict)  # the keyword arguments of a plug-in

    def family(self, law_of_paths: str) -> type[Law]:
        return LAWS[self.assumed_law or law_of_paths]

    @property
    def assumed_law(self) -> str:
        """The law that the estimator assumes in every replication, if the paths have another, and otherwise ""."""
        return "" if self.law == AUTO else self.law

    def known(self, law_of_paths: str) -> dict[str, float]:
        """Return the fixed parameters and those that they determine, apart from a measure's scale and noise."""
        known = Restriction(self.family(law_of_paths), self.fixed_in_model).known()
        return known | {name: value for name, value in self.fixed.items() if name == PREMIUM}

    def can_test(self, test: Hypothesis, law_of_paths: str) -> bool:
        """Return whether the estimator can make a test. For a plug-in, only a run can tell for certain."""
        family, traits = self.family(law_of_paths), self.traits
        known = set(self.known(law_of_paths))
        exact = {"lambda"} if traits.reads_decay and family.finite_activity else set()
        if test.kind == WALD:
            estimated = set(self.tested_names(law_of_paths)) - set(traits.leaves_out)
            of_law = {*basic_names(family), *MOMENTS}
            is_tied = len(of_law & test.values.keys()) > 1 and bool(of_law & known)  # Only one of them is then free.
            return test.values.keys() <= estimated - known - exact and not is_tied
        if test.kind == EXCITATION_TEST:
            return PHI in set(self.tested_names(law_of_paths)) - known
        if self.is_plugin:
            return True
        if test.kind == J_TEST:
            return traits.has_j_test
        return traits.is_likelihood and bool(self.fixed.keys() - exact)

    def tested_names(self, law_of_paths: str) -> list[str]:
        """Return the parameters that a Wald test may name. With `law: auto`, they are those that all laws have."""
        family = self.family(law_of_paths)
        names = GENERIC if self.law == AUTO else all_names(family)
        return [*names, *(name for name in self.traits.adds if name not in MEASURE_NAMES)]

    def reports_phi(self, law_of_paths: str) -> bool:
        """Return whether the estimator's law has φ, or it may choose such a law."""
        return self.law == AUTO or PHI in self.family(law_of_paths).names

    @property
    def is_plugin(self) -> bool:
        return self.method not in METHODS

    @property
    def traits(self) -> Method:
        """The estimator's row in the table of methods."""
        return METHODS.get(self.method, PLUGIN)

    @property
    def is_exact_likelihood(self) -> bool:
        """Whether the estimator maximises the likelihood of an exactly observed V, and so is efficient."""
        return self.traits.is_likelihood and not self.traits.allows_noise

    @property
    def has_own_intervals(self) -> bool:
        """Whether the estimator's intervals must be stored, since they are not its estimate ± z standard errors."""
        return bool(self.draws) or self.traits.is_likelihood

    @property
    def fixed_in_model(self) -> dict[str, float]:
        return {name: value for name, value in self.fixed.items() if name not in (*MEASURE_NAMES, PREMIUM)}

    @property
    def module(self) -> str:
        """The name of the module that holds a plug-in."""
        return module_of(self.method)

    @property
    def slug(self) -> str:
        """The estimator's name in a form that is safe in the name of a file."""
        plain = self.name.replace(":", "-")
        if re.fullmatch(r"[\w.-]+", plain, re.ASCII):
            return plain
        return "-".join([*re.findall(r"\w+", plain, re.ASCII), digest(plain, 6)])


def module_of(import_path: str) -> str:
    """Return the module in the import path of a user's function, which is module:function or module.function."""
    return import_path.rpartition(":" if ":" in import_path else ".")[0]


def added_names(choices: Sequence[EstimatorChoice], law_of_paths: str) -> tuple[str, ...]:
    """Return the parameters that the estimators and their laws add to the paths', apart from a measure's."""
    of_laws = [name for choice in choices for name in extra_names(choice.family(law_of_paths))]
    of_methods = [name for choice in choices for name in choice.traits.adds]
    left_out = (*extra_names(LAWS[law_of_paths]), *MEASURE_NAMES)
    return tuple(name for name in dict.fromkeys(of_laws + of_methods) if name not in left_out)
