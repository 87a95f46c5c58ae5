# The public names. Type checkers read this file, and __init__.py loads each name from it on first use.

from .errors import BNSError as BNSError
from .errors import BNSWarning as BNSWarning
from .errors import EstimationError as EstimationError
from .errors import InputError as InputError
from .errors import Status as Status
from .maths.inference.asymptotics import asymptotic_covariance as asymptotic_covariance
from .maths.inference.asymptotics import covariance_parts as covariance_parts
from .maths.inference.fitting import fit as fit
from .maths.inference.implied_fit import ImpliedFit as ImpliedFit
from .maths.inference.likelihood_fits import FilterFit as FilterFit
from .maths.inference.likelihood_fits import LikelihoodFit as LikelihoodFit
from .maths.inference.likelihood_functions import filter_variance as filter_variance
from .maths.inference.likelihood_functions import log_likelihood as log_likelihood
from .maths.inference.result import Fit as Fit
from .maths.options.black_scholes import implied_volatility as implied_volatility
from .maths.options.prices import implied_state as implied_state
from .maths.options.prices import option_price as option_price
from .maths.options.prices import variance_index as variance_index
from .maths.options.prices import volatility_smile as volatility_smile
from .maths.process.laws import Gamma as Gamma
from .maths.process.laws import InverseGaussian as InverseGaussian
from .maths.process.laws import Law as Law
from .maths.process.model import Model as Model
from .maths.process.moments import conditional_moment as conditional_moment
from .maths.process.moments import moment as moment
from .maths.process.moments import moment_table as moment_table
from .maths.process.simulation import Path as Path
from .maths.process.simulation import simulate as simulate
from .stored.dataset import StoredDataset as StoredDataset
from .stored.opening import StoredResults as StoredResults
from .stored.opening import open_results as open_results
from .stored.scenario import StoredScenario as StoredScenario

__version__: str
__all__: list[str]
