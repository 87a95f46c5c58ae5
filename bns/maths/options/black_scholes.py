"""Black and Scholes' volatility of a price."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, erfinv, ndtr

from bns.maths.options.contracts import Contracts, contracts_of

_LEAST_DEVIATION = 1e-9  # of the log price
_AT_CEILING = 1e-11  # relative
_LOG_DEVIATIONS = (-25.0, 5.0)  # a bracket beyond both of those
_BISECTIONS = 56


def implied_volatility(
    price: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    rate: ArrayLike = 0,
    dividend: ArrayLike = 0,
    kind: ArrayLike = "call",
) -> Any:
    """The volatility at which Black and Scholes' formula gives the price of a European option.

    Parameters
    ----------
    price : float or array
        The option's price, in the unit of the spot.
    spot, strike, maturity, rate, dividend, kind
        As in `option_price`. All broadcast against each other.

    Returns
    -------
    float or array
        Per root of the unit of time: with time in years, 0.2 is 20% a year.

    Raises
    ------
    InputError
        A price is outside its bounds, or so deep in the money that rounding hides its time value.

    Examples
    --------
    >>> round(bns.implied_volatility(10.450584, spot=100, strike=100, maturity=1, rate=0.05), 6)
    0.2
    """
    options, prices = contracts_of(
        kind, price=price, spot=spot, strike=strike, maturity=maturity, rate=rate, dividend=dividend
    )
    log_value = options.log_time_value(prices, "volatility")
    options.refuse(
        np.isneginf(log_value),
        lambda i: (
            f"no volatility gives the price {prices[i]:.10g}: "
            f"it must be above the intrinsic value {options.intrinsic[i]:.10g}"
        ),
    )
    return volatilities(log_value, options)


def volatilities(log_value: np.ndarray, options: Contracts) -> Any:
    """From the logarithms of their `TimeValue`."""
    deviation = _deviation(log_value, options.moneyness)
    is_lost = (deviation < _LEAST_DEVIATION) | (log_value > np.minimum(options.moneyness, 0) - _AT_CEILING)
    options.refuse(is_lost, lambda _: "the price is so near one of its bounds that rounding hides the volatility")
    return options.shaped(deviation / np.sqrt(options.maturity))


def _deviation(log_value: np.ndarray, moneyness: np.ndarray) -> np.ndarray:
    """That of the log price at maturity."""
    # A put is worth exp(m) times the call at the mirrored strike.
    target, distance = log_value - np.minimum(moneyness, 0), np.abs(moneyness)
    lower, upper = (np.full(len(target), end) for end in _LOG_DEVIATIONS)
    with np.errstate(all="ignore"):
        for _ in range(_BISECTIONS):
            middle = (lower + upper) / 2
            is_above = _log_call(np.exp(middle), distance) > target
            lower, upper = np.where(is_above, lower, middle), np.where(is_above, middle, upper)
    return np.exp((lower + upper) / 2)


def deviation_at_forward(log_value: np.ndarray) -> np.ndarray:
    return np.sqrt(8) * erfinv(np.exp(log_value))


def _log_call(deviation: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """log(Φ(d) − exp(distance) Φ(d − deviation)), in forms that neither underflow far out nor overflow."""
    d = deviation / 2 - distance / deviation
    strike_part = erfcx((deviation - d) / np.sqrt(2)) / 2
    small = np.log(erfcx(-d / np.sqrt(2)) / 2 - strike_part) - d * d / 2
    return np.where(d < 1, small, np.log1p(-ndtr(-d) - np.exp(-d * d / 2) * strike_part))
