# The public names. Type checkers read this file, and __init__.py loads each name from it on first use.

from .errors import BNSError as BNSError
from .errors import BNSWarning as BNSWarning
from .errors import EstimationError as EstimationError
from .errors import InputError as InputError
from .errors import Status as Status
from .inference.asymptotics import asymptotic_covariance as asymptotic_covariance
from .inference.asymptotics import covariance_parts as covariance_parts
from .inference.fitting import fit as fit
from .inference.implied_fit import ImpliedFit as ImpliedFit
from .inference.likelihood_fits import FilterFit as FilterFit
from .inference.likelihood_fits import LikelihoodFit as LikelihoodFit
from .inference.likelihood_functions import filter_variance as filter_variance
from .inference.likelihood_functions import log_likelihood as log_likelihood
from .inference.result import Fit as Fit
from .inference.saved_fit import SavedFit as SavedFit
from .inference.saved_fit import load_fit as load_fit
from .models.laws import Gamma as Gamma
from .models.laws import GammaHawkes as GammaHawkes
from .models.laws import InverseGaussian as InverseGaussian
from .models.laws import Law as Law
from .models.model import Model as Model
from .models.moments import conditional_moment as conditional_moment
from .models.moments import moment as moment
from .models.moments import moment_table as moment_table
from .models.simulation import Path as Path
from .models.simulation import simulate as simulate
from .models.transform import cumulant_generating_function as cumulant_generating_function
from .options.black_scholes import implied_volatility as implied_volatility
from .options.prices import implied_state as implied_state
from .options.prices import option_price as option_price
from .options.prices import variance_index as variance_index
from .options.prices import volatility_smile as volatility_smile
from .results.reading.backtest import StoredBacktest as StoredBacktest
from .results.reading.dataset import StoredDataset as StoredDataset
from .results.reading.opening import StoredResults as StoredResults
from .results.reading.opening import open_results as open_results
from .results.reading.scenario import StoredScenario as StoredScenario

__version__: str
__all__: list[str]
