"""An estimator of a scenario, with its settings."""

import re
from dataclasses import dataclass, field
from typing import Any

from bns.maths.estimators import IMPLIED, METHODS
from bns.maths.estimators.restriction import Restriction
from bns.maths.observed.history import MEASURE_NAMES
from bns.maths.process.laws import LAWS, Law
from bns.maths.process.model import PREMIUM, SIGNED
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
        family = self.family(law_of_paths)
        known = set(self.known(law_of_paths))
        # Under Gamma-OU, these two find λ without an error.
        exact = {"lambda"} if self.method in ("support", "ml") and family.finite_activity else set()
        if test.kind == WALD:
            own = () if self.law == AUTO else family.names
            estimated = {*own, "lambda", "zeta", "eta", *(() if self.method == "bipower" else SIGNED)}
            if self.is_implied:
                estimated.add(PREMIUM)
            of_law = {*family.names, "zeta", "eta"}
            is_tied = len(of_law & test.values.keys()) > 1 and bool(of_law & known)  # Only one of them is then free.
            return test.values.keys() <= estimated - known - exact and not is_tied
        if self.is_plugin:
            return True
        if test.kind == J_TEST:
            return self.method == "gmm"
        return self.climbs_likelihood and bool(self.fixed.keys() - exact)

    @property
    def is_plugin(self) -> bool:
        return self.method not in METHODS

    @property
    def is_implied(self) -> bool:
        """Whether it reads the variance from option prices, and so estimates their premium too."""
        return self.method == IMPLIED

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
    def has_robust_errors(self) -> bool:
        """By choice, or because its method has no others."""
        if self.is_plugin:
            return False
        return self.errors == "robust" or (METHODS[self.method].allows_noise and not self.hides_variance)

    @property
    def has_own_intervals(self) -> bool:
        """Whether they are other than the estimate ± a multiple of its standard error, and so are stored."""
        return bool(self.draws) or self.intervals_on_logs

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
