"""An estimator of a scenario, with its settings."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from bns.maths.estimators.methods import METHODS, PLUGIN, Method
from bns.maths.estimators.restriction import Restriction
from bns.maths.process.laws import LAWS, Law
from bns.maths.process.parameter_sets import all_names, basic_names
from bns.maths.process.parameters import GENERIC, MEASURE_NAMES, MOMENTS, PREMIUM
from bns.study.design.hypotheses import J_TEST, WALD, Hypothesis
from bns.study.record.files import digest

AUTO = "auto"  # as a law or a kind of errors: each replication chooses it, as `bns.fit` does by default


@dataclass(frozen=True)
class EstimatorChoice:
    name: str  # its label in the cubes
    method: str
    fixed: dict[str, float] = field(default_factory=dict)
    errors: str = "model"
    draws: int = 0  # of its bootstrap, or none for normal intervals
    measure: str = "auto"  # or "none" for a filter that ignores what is seen, or the form that `implied` assumes
    law: str = ""  # that it assumes, if the paths have another
    options: dict[str, Any] = field(default_factory=dict)  # the keywords of a plug-in

    def family(self, law_of_paths: str) -> type[Law]:
        return LAWS[self.assumed_law or law_of_paths]

    @property
    def assumed_law(self) -> str:
        """The law that it assumes in every replication, if the paths have another."""
        return "" if self.law == AUTO else self.law

    def known(self, law_of_paths: str) -> dict[str, float]:
        """Its fixed values, and those that follow from them. Those of a filter's measure are left out."""
        known = Restriction(self.family(law_of_paths), self.fixed_in_model).known()
        return known | {name: value for name, value in self.fixed.items() if name == PREMIUM}

    def can_make(self, test: Hypothesis, law_of_paths: str) -> bool:
        """As far as a config can tell. What a plug-in gives shows only when it runs."""
        family, traits = self.family(law_of_paths), self.traits
        known = set(self.known(law_of_paths))
        exact = {"lambda"} if traits.reads_decay and family.finite_activity else set()
        if test.kind == WALD:
            estimated = set(self.tested_names(law_of_paths)) - set(traits.leaves_out)
            of_law = {*basic_names(family), *MOMENTS}
            is_tied = len(of_law & test.values.keys()) > 1 and bool(of_law & known)  # Only one of them is then free.
            return test.values.keys() <= estimated - known - exact and not is_tied
        if self.is_plugin:
            return True
        if test.kind == J_TEST:
            return traits.has_j_test
        return traits.is_likelihood and bool(self.fixed.keys() - exact)

    def tested_names(self, law_of_paths: str) -> list[str]:
        """Return the parameters that a Wald test may name. A law that each replication chooses has none of its own."""
        family = self.family(law_of_paths)
        names = GENERIC if self.law == AUTO else all_names(family)
        return [*names, *(name for name in self.traits.adds if name not in MEASURE_NAMES)]

    @property
    def is_plugin(self) -> bool:
        return self.method not in METHODS

    @property
    def traits(self) -> Method:
        """Its row in the table of methods."""
        return METHODS.get(self.method, PLUGIN)

    @property
    def has_robust_errors(self) -> bool:
        """By choice, or because its method has no others."""
        if self.is_plugin:
            return False
        return self.errors == "robust" or not self.traits.has_model_errors

    @property
    def has_own_intervals(self) -> bool:
        """Whether they are other than the estimate ± a multiple of its standard error, and so are stored."""
        return bool(self.draws) or self.traits.is_likelihood

    @property
    def fixed_in_model(self) -> dict[str, float]:
        return {name: value for name, value in self.fixed.items() if name not in (*MEASURE_NAMES, PREMIUM)}

    @property
    def module(self) -> str:
        """Of a plug-in's import path."""
        return self.method.rpartition(":" if ":" in self.method else ".")[0]

    @property
    def slug(self) -> str:
        """Its name within a file's name."""
        plain = self.name.replace(":", "-")
        if re.fullmatch(r"[\w.-]+", plain, re.ASCII):
            return plain
        return "-".join([*re.findall(r"\w+", plain, re.ASCII), digest(plain, 6)])


def added_names(choices: Iterable[EstimatorChoice]) -> tuple[str, ...]:
    """Return the parameters that the estimators add to the model's. A measure's have a dimension of their own."""
    return tuple(dict.fromkeys(name for choice in choices for name in choice.traits.adds if name not in MEASURE_NAMES))
