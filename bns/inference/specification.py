"""The specification of a fit: the options that the user gave. An option that is None is chosen from the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bns.errors import InputError, suggest
from bns.estimators.base import Estimator
from bns.estimators.construction import build
from bns.estimators.methods import IMPLIED, method_named
from bns.models.laws import LAWS, Gamma, Law, law_named
from bns.models.parameter_sets import basic_names, generic_names, own_names
from bns.observation.series_names import OTHER_IMPLIED, REALISED, VIX, VIX_MATURITY
from bns.observation.wording import Wording
from bns.options.curves import IMPLIED_MEASURES
from bns.words import spell

EITHER_REALISED = "realised-auto"  # The likelihood decides whether this measure includes the price's jumps.
ZEROS = ("missing", "real")  # the ways to treat returns of exactly zero


@dataclass(frozen=True)
class Specification:
    has_second: bool  # whether there is a series beside the returns
    method: str | None = None
    law: str | type[Law] | None = None
    dt: float | None = None
    errors: str | None = None
    fixed: Mapping[str, float] | None = None
    proxy: bool = False
    measure: str | None = None
    maturity: float | None = None
    drop: Sequence[str] = ()
    accept: Sequence[str] = ()
    zeros: str | None = None
    trust_units: bool = False  # whether data that a saved fit is applied to are in its units, however they look
    recognised: str | None = None  # what the name of the second series says that it is
    per_step: bool = False  # whether that series is still to be divided by the step
    wording: Wording = field(default_factory=Wording)

    @property
    def first_choice(self) -> tuple[str, str]:
        """The method that the options and the series' names point to, and a clause that gives the reason."""
        if self.method is not None:
            return self.method, "as given"
        if self.maturity is not None or self.measure in IMPLIED_MEASURES:
            return IMPLIED, "since the variance is an implied one"
        if not self.has_second:
            return "filter", "since there are returns alone"
        if self.measure is not None:
            return "filter", "since the second series is a noisy measure of the variance"
        if self.recognised in (VIX, OTHER_IMPLIED):
            return IMPLIED, "since by its name the second series is the VIX"
        if self.recognised == REALISED:
            return "filter", "since by its name the second series is a realised variance"
        if self.proxy:
            return "filter", "since a proxy is a noisy measure of the variance"
        return "simple", "the paper's estimator, since the test for noise does not reject an exact variance"

    @property
    def is_open(self) -> bool:
        """Whether the options leave it to the data to decide between "simple" and "filter"."""
        is_described = self.measure is not None or self.maturity is not None or self.recognised is not None
        return self.method is None and self.has_second and not is_described

    @property
    def laws(self) -> list[type[Law]]:
        """The stationary laws that the options allow. Fixing a parameter leaves the laws that have it.

        If the fixed values are all of a law's parameters, no law with a further one is searched.
        """
        if self.law is not None:
            return [law_named(self.law)]
        fixed = self.fixed.keys() if isinstance(self.fixed, Mapping) else set()
        named = {name for law in LAWS.values() for name in law.names if name in fixed}
        # Parameters of two different laws are refused when the estimator is built.
        laws = [law for law in LAWS.values() if named <= set(law.names)] or [Gamma]
        return [law for law in laws if fixed >= set(own_names(law)) or fixed >= set(generic_names(law))] or laws

    @property
    def has_named_distribution(self) -> bool:
        """Whether the options settle V's stationary distribution. Fixing ν does, though it leaves φ open."""
        return len({basic_names(law) for law in self.laws}) == 1

    def measures(self, method: str) -> list[str | None]:
        """Return the kinds of measure that the options allow under this method."""
        if not method_named(method).hides_variance:
            return [self.measure]
        if self.measure == EITHER_REALISED or (not (self.method or self.measure) and self.recognised == REALISED):
            return ["realised-with-jumps", "realised"]
        return [self.measure or ("spot" if self.has_second or self.proxy else None)]

    def estimators(self, method: str | None = None, maturity: float | None = None) -> list[Estimator]:
        """Return the estimators to compare, with the method and maturity that were chosen if none were given.

        Only a filter compares laws and measures. Every other method has one estimator.
        """
        method, maturity = method or self.first_choice[0], self.maturity if maturity is None else maturity
        laws = self.laws if method_named(method).hides_variance else self.laws[:1]
        return [
            build(method, law, self.fixed, proxy=self.proxy, measure=measure, maturity=maturity)
            for law in laws
            for measure in self.measures(method)
        ]

    def check(self) -> Estimator:
        """Refuse options that do not go together, and return an estimator for the method of `first_choice`."""
        method, maturity = self.first_choice[0], self.maturity
        if self.zeros is not None and self.zeros not in ZEROS:
            raise InputError(f"unknown kind of zeros {self.zeros!r}. {suggest(self.zeros, ZEROS)}")
        if method_named(method).sees_options and self.method is None and self.proxy and self.recognised:
            raise InputError(
                f"by its name, {self.wording.second} is an implied volatility, which is not proportional to the "
                f"variance. To fit it as one, {self.wording.as_variance}."
            )
        if method_named(method).sees_options and maturity is None:
            if self.recognised != VIX:
                raise InputError(self._question_of_maturity())
            maturity = VIX_MATURITY
        return self.estimators(method, maturity)[0]

    def _question_of_maturity(self) -> str:
        question = (
            "needs the maturity of the index or call, in the unit of dt. For 30 days, give "
            f"{spell('maturity', '30/365')}"
        )
        if self.method is not None or self.measure is not None:
            return f"the method implied {question}."
        return (
            f"by its name, {self.wording.second} is an implied volatility, so bns {question}. For the volatility of "
            f"one call, add {spell('measure', 'call')}. If it is V itself, give {spell('method', 'simple')}."
        )
