"""The table of estimators. A new one is a module with a subclass of `Estimator`, and a row in `METHODS`.

A row says what a method sees, what it returns and what it can test. Fits, configs, studies and reports ask the table,
and never compare a method's name. Reading it loads no estimator.
"""

from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from functools import partial
from typing import Literal

from bns.errors import InputError, suggest
from bns.models.parameters import MEASURE_NAMES, PREMIUM, SIGNED


class Sees(Enum):
    """The data on the variance that a method is given beside the returns."""

    EXACT_VARIANCE = auto()
    NOISY_VARIANCE = auto()  # with serially independent noise
    INTRADAY_RETURNS = auto()  # from which it estimates each day's variance
    RETURNS = auto()  # alone, or with a noisy measure. The variance is hidden.
    OPTION_PRICES = auto()  # as a variance index or an implied variance


@dataclass(frozen=True)
class Method:
    """What the rest of bns needs to know about an estimator."""

    name: str
    location: str  # "module:Class", relative to this package
    cost: float = 200  # about how many nanoseconds it takes for each observation, which sizes batches and jobs
    overhead: float = 1e7  # about how many nanoseconds it takes for each fit, whatever its length
    _: KW_ONLY
    sees: Sees = Sees.EXACT_VARIANCE
    adds: tuple[str, ...] = ()  # the parameters that it estimates beside the model's
    leaves_out: tuple[str, ...] = ()  # the model's parameters that it does not estimate
    extra: Literal["estimated", "fixed", "refused"] = "refused"  # how it treats a law's parameters beyond the first two
    obstacle: str = ""  # why it does not estimate those, as a clause that follows "since"
    is_likelihood: bool = False  # whether it maximises a likelihood, which gives its standard errors and an LR test
    has_j_test: bool = False
    reads_decay: bool = False  # whether it reads λ exactly from steps without a jump, where the law has them
    uses_higher_moments: bool = False  # whether it relies on higher moments than the paper's estimator does
    needs_law: bool = False  # whether assuming the wrong stationary law biases it, although it sees the variance
    is_free_of_law: bool = False  # whether its formulas for (λ, ζ, η, μ, β, ρ) are the same under every law
    chooses_law: bool = False  # whether a study may let each replication choose the law
    revision: int = 1  # Raise it whenever a change alters a result. Users' stored estimates are then computed anew.

    @property
    def path(self) -> str:
        """The import path of the estimator's class."""
        return f"{__package__}.{self.location}"

    @property
    def module(self) -> str:
        return self.path.partition(":")[0]

    @property
    def hides_variance(self) -> bool:
        """Whether the method filters a hidden variance. Its data are then a `History`, and otherwise a `Sample`."""
        return self.sees is Sees.RETURNS

    @property
    def sees_options(self) -> bool:
        return self.sees is Sees.OPTION_PRICES

    @property
    def needs_variance(self) -> bool:
        """Whether the method needs a series for the variance beside the returns."""
        return self.sees not in (Sees.RETURNS, Sees.INTRADAY_RETURNS)

    @property
    def allows_noise(self) -> bool:
        """Whether the method stays consistent if the variance has noise. Such a method has no bootstrap."""
        return self.sees not in (Sees.EXACT_VARIANCE, Sees.OPTION_PRICES)

    @property
    def has_model_errors(self) -> bool:
        """Whether the method has model-based standard errors. One that allows for any noise has only robust ones."""
        return self.is_likelihood or not self.allows_noise

    @property
    def has_default_bootstrap(self) -> bool:
        """Whether bns may choose the bootstrap by default. Maximum likelihood is too slow for that."""
        return not (self.allows_noise or self.is_likelihood)


_martingale = partial(Method, uses_higher_moments=True, extra="estimated")
_ROWS = (
    Method("simple", "explicit.simple:Simple", 3, 5e4, extra="estimated", is_free_of_law=True, chooses_law=True),
    _martingale("quadratic", "estimating_functions.estimators:Quadratic", 60, 3e6),
    _martingale("cubic", "estimating_functions.estimators:Cubic", 70, 4e6, needs_law=True),
    _martingale("quartic", "estimating_functions.estimators:Quartic", 100, 5e6, needs_law=True),
    _martingale(
        "trigonometric",
        "estimating_functions.trigonometric:Trigonometric",
        200,
        1e7,
        extra="refused",
        obstacle="its moments are those of jumps at a constant rate",
        needs_law=True,
    ),
    _martingale("gmm", "estimating_functions.estimators:GMM", 150, 3e6, has_j_test=True),
    Method(
        "support",
        "explicit.support:Support",
        8,
        2e5,
        obstacle="V then falls between jumps at the rate lambda / (1 - phi), and not at lambda",
        reads_decay=True,
    ),
    Method(
        "lagged",
        "explicit.lagged:Lagged",
        200,
        2e6,
        sees=Sees.NOISY_VARIANCE,
        extra="fixed",
        obstacle="the autocovariances that it uses do not depend on phi",
        is_free_of_law=True,
    ),
    Method(
        "bipower",
        "explicit.lagged:Bipower",
        10,
        3e6,
        sees=Sees.INTRADAY_RETURNS,
        leaves_out=SIGNED,
        obstacle="bipower variation would take the price's many small jumps for a part of V",
    ),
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
    Method(
        "ml",
        "likelihood.ml:Ml",
        1e4,
        1.2e8,
        obstacle="its likelihood is that of jumps at a constant rate",
        is_likelihood=True,
        reads_decay=True,
        needs_law=True,
    ),
    Method(
        "implied", "implied.estimator:Implied", 30, 8e6, sees=Sees.OPTION_PRICES, adds=(PREMIUM,), extra="estimated"
    ),
)
METHODS = {method.name: method for method in _ROWS}
PLUGIN = Method("plug-in", "")  # It stands for a user's own function in a study.
IMPLIED = "implied"
ERROR_KINDS = ("model", "robust")
DEFAULT_DRAWS, DEFAULT_SEED = 999, 1995  # for the bootstrap of a single fit


def method_named(method: object) -> Method:
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"unknown estimator {method!r}. {suggest(method, METHODS)}")
    return METHODS[method]
