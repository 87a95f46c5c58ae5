"""Simulation and estimation in Barndorff-Nielsen and Shephard stochastic volatility models."""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"

if TYPE_CHECKING:
    from bns.errors import BNSError as BNSError
    from bns.errors import BNSWarning as BNSWarning
    from bns.errors import EstimationError as EstimationError
    from bns.errors import InputError as InputError
    from bns.errors import Status as Status
    from bns.maths.inference.asymptotics import asymptotic_covariance as asymptotic_covariance
    from bns.maths.inference.asymptotics import covariance_parts as covariance_parts
    from bns.maths.inference.fitting import fit as fit
    from bns.maths.inference.implied_fit import ImpliedFit as ImpliedFit
    from bns.maths.inference.likelihood_fits import FilterFit as FilterFit
    from bns.maths.inference.likelihood_fits import LikelihoodFit as LikelihoodFit
    from bns.maths.inference.likelihood_functions import filter_variance as filter_variance
    from bns.maths.inference.likelihood_functions import log_likelihood as log_likelihood
    from bns.maths.inference.result import Fit as Fit
    from bns.maths.options.black_scholes import implied_volatility as implied_volatility
    from bns.maths.options.prices import implied_state as implied_state
    from bns.maths.options.prices import option_price as option_price
    from bns.maths.options.prices import variance_index as variance_index
    from bns.maths.options.prices import volatility_smile as volatility_smile
    from bns.maths.process.laws import Gamma as Gamma
    from bns.maths.process.laws import InverseGaussian as InverseGaussian
    from bns.maths.process.laws import Law as Law
    from bns.maths.process.model import Model as Model
    from bns.maths.process.moments import conditional_moment as conditional_moment
    from bns.maths.process.moments import moment as moment
    from bns.maths.process.moments import moment_table as moment_table
    from bns.maths.process.simulation import Path as Path
    from bns.maths.process.simulation import simulate as simulate
    from bns.stored.dataset import StoredDataset as StoredDataset
    from bns.stored.opening import StoredResults as StoredResults
    from bns.stored.opening import open_results as open_results
    from bns.stored.scenario import StoredScenario as StoredScenario

# Names load on first use: every workflow job and `bns --help` import this file.
_HOMES = {
    "errors": ("BNSError", "BNSWarning", "EstimationError", "InputError", "Status"),
    "maths.inference.asymptotics": ("asymptotic_covariance", "covariance_parts"),
    "maths.inference.fitting": ("fit",),
    "maths.inference.implied_fit": ("ImpliedFit",),
    "maths.inference.likelihood_fits": ("FilterFit", "LikelihoodFit"),
    "maths.inference.likelihood_functions": ("filter_variance", "log_likelihood"),
    "maths.inference.result": ("Fit",),
    "maths.options.black_scholes": ("implied_volatility",),
    "maths.options.prices": ("implied_state", "option_price", "variance_index", "volatility_smile"),
    "maths.process.laws": ("Gamma", "InverseGaussian", "Law"),
    "maths.process.model": ("Model",),
    "maths.process.moments": ("conditional_moment", "moment", "moment_table"),
    "maths.process.simulation": ("Path", "simulate"),
    "stored.dataset": ("StoredDataset",),
    "stored.opening": ("StoredResults", "open_results"),
    "stored.scenario": ("StoredScenario",),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"bns.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'bns' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
