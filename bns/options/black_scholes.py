"""The Black-Scholes implied volatility of an option's price."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx, ndtr

from bns.options.contracts import Contracts, contracts_of, shaped

_LEAST_DEVIATION = 1e-9  # the smallest standard deviation of the log price that rounding allows
_AT_CEILING = 1e-11  # the smallest relative distance of a time value from its upper bound
_LOG_DEVIATIONS = (-25.0, 5.0)  # a bracket for the log of that standard deviation, wider than both limits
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
    """Return the volatility at which the Black-Scholes formula gives the price of a European option.

    Parameters
    ----------
    price : float or array
        The option's price, in the unit of the spot.
    spot, strike, maturity, rate, dividend, kind
        As in `option_price`. All broadcast against each other.

    Returns
    -------
    float or array
        Volatilities in the unit of time of `maturity`: with time in years, 0.2 is 20% a year.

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
    """Return the implied volatilities for the logarithms of the options' time values, by bisection."""
    # A put is worth exp(m) times the call with the opposite log moneyness m.
    target, distance = log_value - np.minimum(options.moneyness, 0), np.abs(options.moneyness)
    lower, upper = (np.full(len(target), end) for end in _LOG_DEVIATIONS)
    with np.errstate(all="ignore"):
        for _ in range(_BISECTIONS):
            middle = (lower + upper) / 2
            is_above = _log_call(np.exp(middle), distance) > target
            lower, upper = np.where(is_above, lower, middle), np.where(is_above, middle, upper)
    deviation = np.exp((lower + upper) / 2)
    is_lost = (deviation < _LEAST_DEVIATION) | (target > -_AT_CEILING)
    options.refuse(is_lost, lambda _: "the price is so near one of its bounds that rounding hides the volatility")
    return shaped(deviation / np.sqrt(options.maturity), options.shape)


def _log_call(deviation: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """Return log(Φ(d) − exp(distance) Φ(d − deviation)), the log price of a call, without underflow or overflow."""
    d = deviation / 2 - distance / deviation
    strike_part = erfcx((deviation - d) / np.sqrt(2)) / 2
    small = np.log(erfcx(-d / np.sqrt(2)) / 2 - strike_part) - d * d / 2
    return np.where(d < 1, small, np.log1p(-ndtr(-d) - np.exp(-d * d / 2) * strike_part))
