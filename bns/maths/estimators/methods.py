"""The table of estimators. A new one is a module with a subclass of `Estimator`, and a row in `METHODS`.

A row says what a method sees, what it returns and what it can test. Fits, configs, studies and reports ask the table,
and never compare a method's name. Reading it loads no estimator.
"""

from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from typing import Literal

from bns.errors import InputError, suggest
from bns.maths.process.parameters import MEASURE_NAMES, PREMIUM, SIGNED


class Sees(Enum):
    """What a method is given beside the returns."""

    EXACT_VARIANCE = auto()
    NOISY_VARIANCE = auto()  # with serially independent noise
    INTRADAY_RETURNS = auto()  # from which it estimates each day's variance
    RETURNS = auto()  # alone, or with a noisy measure. The variance is hidden.
    OPTION_PRICES = auto()  # as a variance index or an implied variance


@dataclass(frozen=True)
class Method:
    """What the rest of bns needs to know about an estimator."""

    name: str
    location: str  # of its class, within this package
    cost: float = 200  # about how many nanoseconds it takes for each observation, which sizes batches and jobs
    overhead: float = 1e7  # and for each fit
    _: KW_ONLY
    sees: Sees = Sees.EXACT_VARIANCE
    adds: tuple[str, ...] = ()  # the parameters that it estimates beside the model's
    leaves_out: tuple[str, ...] = ()  # the model's parameters that it does not estimate
    extra: Literal["estimated", "fixed", "refused"] = "refused"  # what it does with a law's third parameter
    is_likelihood: bool = False  # Such a search gives its own standard errors, and a likelihood-ratio test.
    has_j_test: bool = False
    reads_decay: bool = False  # whether it reads λ exactly from steps without a jump, where the law has them
    uses_higher_moments: bool = False  # than the paper's estimator does
    needs_law: bool = False  # whether the wrong law biases it, although it sees the variance
    is_free_of_law: bool = False  # whether its formulas for (λ, ζ, η, μ, β, ρ) are the same under every law
    chooses_law: bool = False  # whether a study may let each replication choose the law
    revision: int = 1  # Raise it whenever a change alters a result. Users' stored estimates are then computed anew.

    @property
    def path(self) -> str:
        """The import path of its class."""
        return f"{__package__}.{self.location}"

    @property
    def module(self) -> str:
        return self.path.partition(":")[0]

    @property
    def hides_variance(self) -> bool:
        """Whether it filters the variance. Its data are then a `History`, and otherwise a `Sample`."""
        return self.sees is Sees.RETURNS

    @property
    def sees_options(self) -> bool:
        return self.sees is Sees.OPTION_PRICES

    @property
    def needs_variance(self) -> bool:
        """Whether it needs a second series beside the returns."""
        return self.sees not in (Sees.RETURNS, Sees.INTRADAY_RETURNS)

    @property
    def allows_noise(self) -> bool:
        """Whether noise in the variance leaves it consistent. Such a method has no bootstrap."""
        return self.sees not in (Sees.EXACT_VARIANCE, Sees.OPTION_PRICES)

    @property
    def has_model_errors(self) -> bool:
        """Whether the model gives its standard errors. A method that has no model of its noise has only robust ones."""
        return self.is_likelihood or not self.allows_noise

    @property
    def has_default_bootstrap(self) -> bool:
        """Whether bns may choose the bootstrap for it. A likelihood's search is too slow to repeat unasked."""
        return not (self.allows_noise or self.is_likelihood)


_ROWS = (
    Method("simple", "explicit.simple:Simple", 3, 5e4, extra="fixed", is_free_of_law=True, chooses_law=True),
    Method("quadratic", "martingale.optimal:Quadratic", 60, 3e6, extra="fixed", uses_higher_moments=True),
    Method("cubic", "martingale.optimal:Cubic", 70, 4e6, extra="fixed", uses_higher_moments=True, needs_law=True),
    Method("quartic", "martingale.optimal:Quartic", 100, 5e6, extra="fixed", uses_higher_moments=True, needs_law=True),
    Method("trigonometric", "martingale.optimal:Trigonometric", 200, 1e7, uses_higher_moments=True, needs_law=True),
    Method("gmm", "martingale.gmm:GMM", 150, 3e6, extra="fixed", uses_higher_moments=True, has_j_test=True),
    Method("support", "explicit.support:Support", 8, 2e5, reads_decay=True),
    Method("lagged", "explicit.lagged:Lagged", 200, 2e6, sees=Sees.NOISY_VARIANCE, extra="fixed", is_free_of_law=True),
    Method("bipower", "explicit.bipower:Bipower", 10, 3e6, sees=Sees.INTRADAY_RETURNS, leaves_out=SIGNED),
    Method(
        "filter",
        "likelihood.filter:Filter",
        4e5,
        4e8,
        sees=Sees.RETURNS,
        adds=MEASURE_NAMES,
        extra="estimated",
        is_likelihood=True,
        chooses_law=True,
    ),
    Method("ml", "likelihood.ml:Ml", 1e4, 1.2e8, is_likelihood=True, reads_decay=True, needs_law=True),
    Method("implied", "implied.estimator:Implied", 30, 8e6, sees=Sees.OPTION_PRICES, adds=(PREMIUM,)),
)
METHODS = {method.name: method for method in _ROWS}
PLUGIN = Method("plug-in", "")  # It stands for a user's own function in a study.
IMPLIED = "implied"
ERROR_KINDS = ("model", "robust")


def method_named(method: object) -> Method:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown estimator {method!r}. {suggest(method, METHODS)}")
    return METHODS[method]
