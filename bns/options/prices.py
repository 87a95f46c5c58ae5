"""Option prices, the volatility smile, the variance index, and the spot variance that a price implies."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bns.models.dynamics import pricing_measure
from bns.models.model import Model
from bns.options.black_scholes import volatilities
from bns.options.contour import TimeValue, time_value
from bns.options.contracts import Contracts, broadcast, contracts_of, shaped

_PRICE_ERROR = 1e-10  # the largest numerical error of a price, relative to the forward
_RELATIVE_ERROR = 1e-6  # the largest relative error of a time value that is to be inverted
_AT_CEILING = 1e-9  # A time value within this relative distance of its upper bound cannot be inverted.
_AT_FLOOR = 1e-10  # A time value within this relative distance of that at V = 0 gives V = 0.
_LARGEST_DEVIATION = 30  # At this standard deviation of the log price, every time value rounds to its upper bound.


def option_price(
    model: Model,
    v: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    rate: ArrayLike = 0,
    dividend: ArrayLike = 0,
    premium: float = 0,
    kind: ArrayLike = "call",
) -> Any:
    """Return the price of a European option. All arguments but `model` and `premium` broadcast against each other.

    Parameters
    ----------
    model : Model
        The parameters under the real-world measure. μ and β do not enter a price.
    v : float or array
        Today's V per unit of time, zero or more, such as the last mean of a fit's `filtered`. It is not the square of
        the price's volatility, which is `model.price_variance(v)` and can be far higher under "hawkes".
    spot, strike : float or array
        Today's price of the asset and the strike, in one unit.
    maturity : float or array
        The time to expiry, in the model's unit of time.
    rate, dividend : float or array
        The interest rate and the dividend yield, as continuous rates per unit of time: 0.03 for 3%.
    premium : float
        The jump risk premium θ, in the unit of 1/V. The pricing measure weights a jump z of V by exp(θz), so θ > 0
        makes jumps more frequent and larger. θ and θ + ρ must be below α for the gamma law, γ²/2 for IG, and
        α/(1 − φ) for the self-exciting law.
    kind : {"call", "put"} or an array of them

    Returns
    -------
    float or array
        Prices in the unit of the spot.

    Raises
    ------
    InputError
        An argument is out of range, or the pricing measure does not exist. The message names the bound.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=8.5, rho=-0.7)
    >>> calls = bns.option_price(model, 0.02, 100, [80, 100, 115], 30 / 365, rate=0.03, dividend=0.01, premium=15)
    >>> calls.round(3).tolist()
    [20.121, 2.184, 0.004]
    """
    pricing = pricing_measure(model, premium)
    options, states = contracts_of(kind, v=v, spot=spot, strike=strike, maturity=maturity, rate=rate, dividend=dividend)
    value = time_value(pricing, states, options.moneyness, options.maturity)
    options.refuse(~(value.log_error < np.log(_PRICE_ERROR)), lambda i: _beyond_precision("price", options, i))
    return shaped(options.price(value.logarithm), options.shape)


def volatility_smile(
    model: Model,
    v: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    rate: ArrayLike = 0,
    dividend: ArrayLike = 0,
    premium: float = 0,
) -> Any:
    """Return the Black-Scholes implied volatilities of the model's prices, which are the same for calls and puts.

    It uses the logarithm of the out-of-the-money price, so it stays accurate at strikes where rounding or underflow
    defeats `implied_volatility` of `option_price`.

    Parameters
    ----------
    model, v, spot, strike, maturity, rate, dividend, premium
        As in `option_price`.

    Returns
    -------
    float or array
        Volatilities in the model's unit of time: with time in years, 0.2 is 20% a year.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=8.5, rho=-0.7)
    >>> bns.volatility_smile(model, 0.02, spot=100, strike=[80, 100, 115], maturity=30 / 365, premium=15).round(3)
    array([0.285, 0.183, 0.173])
    """
    pricing = pricing_measure(model, premium)
    options, states = contracts_of(v=v, spot=spot, strike=strike, maturity=maturity, rate=rate, dividend=dividend)
    value = time_value(pricing, states, options.moneyness, options.maturity)
    _check_invertible(value, options, "volatility")
    return volatilities(value.logarithm, options)


def variance_index(model: Model, v: ArrayLike, maturity: ArrayLike, premium: float = 0) -> Any:
    """Return the square of a volatility index such as the VIX.

    It is −(2 / maturity) E log(price / forward) under the pricing measure. That is a + bV, with positive a and b.
    Only self-exciting jumps can make b exceed 1. docs/options.md gives a and b.

    Parameters
    ----------
    model, v, maturity, premium
        As in `option_price`. The VIX has a maturity of 30/365 years.

    Returns
    -------
    float or array
        A variance per unit of time. The quoted index is 100 times its square root.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=8.5, rho=-0.7)
    >>> round(100 * bns.variance_index(model, 0.02, maturity=30 / 365, premium=15) ** 0.5, 2)
    19.22
    """
    pricing = pricing_measure(model, premium)
    shape, given = broadcast(v=v, maturity=maturity)
    intercept, slope = pricing.index_line(given["maturity"])
    return shaped(intercept + slope * given["v"], shape)


def implied_state(
    model: Model,
    price: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    maturity: ArrayLike,
    rate: ArrayLike = 0,
    dividend: ArrayLike = 0,
    premium: float = 0,
    kind: ArrayLike = "call",
) -> Any:
    """Return the variance V at which `option_price` gives a price. It is unique, since prices rise with V.

    Parameters
    ----------
    price : float or array
        The option's price, in the unit of the spot.
    model, spot, strike, maturity, rate, dividend, premium, kind
        As in `option_price`.

    Returns
    -------
    float or array
        Variances per unit of time.

    Raises
    ------
    InputError
        A price is below that at V = 0 or above that of any V, or rounding hides its time value. The message names
        the bound and the first such option.

    Examples
    --------
    >>> model = bns.Model(bns.Gamma(nu=1.95, alpha=65), lam=8.5, rho=-0.7)
    >>> round(bns.implied_state(model, 2.184285, 100, 100, 30 / 365, rate=0.03, dividend=0.01, premium=15), 6)
    0.02
    >>> bns.implied_state(model, 1.0, spot=100, strike=100, maturity=30 / 365, premium=15)
    Traceback (most recent call last):
    bns.errors.InputError: no state gives the price 1: it must be at least 1.569369208, the price at V = 0
    """
    from scipy.optimize.elementwise import find_root  # slow to load

    pricing = pricing_measure(model, premium)
    options, prices = contracts_of(
        kind, price=price, spot=spot, strike=strike, maturity=maturity, rate=rate, dividend=dividend
    )
    target = options.log_time_value(prices, "state")

    def value_at(deviation: np.ndarray, rows: np.ndarray) -> TimeValue:
        """Return the time values at the V that adds `deviation` squared to the variance of the log price."""
        maturity = options.maturity[rows]
        return time_value(pricing, deviation**2 / pricing.state_weight(maturity), options.moneyness[rows], maturity)

    rows, deviation = np.arange(len(prices)), np.zeros(len(prices))
    log_floor = value_at(deviation, rows).logarithm
    options.refuse(
        (prices < options.price(log_floor - _AT_FLOOR) - options.rounding_error(prices)) | np.isneginf(target),
        lambda i: (
            f"no state gives the price {prices[i]:.10g}: "
            f"it must be at least {options.price(log_floor)[i]:.10g}, the price at V = 0"
        ),
    )
    if len(above := rows[target > log_floor]):
        deviation[above] = find_root(
            lambda at, rows: np.tanh((value_at(at, rows).logarithm - target[rows]) / 10),  # A logarithm may be −∞.
            (0.0, _LARGEST_DEVIATION),
            args=(above,),
            tolerances={"xrtol": 1e-14, "xatol": 1e-15},
        ).x
    _check_invertible(value_at(deviation, rows), options, "state")
    return shaped(deviation**2 / pricing.state_weight(options.maturity), options.shape)


def _check_invertible(value: TimeValue, options: Contracts, unknown: str) -> None:
    # Far out of the money, what matters is the relative error of the logarithm.
    tolerance = np.minimum(_RELATIVE_ERROR * (1 + np.abs(value.logarithm)), 0.1)
    is_accurate = value.log_error < value.logarithm + np.log(tolerance)
    is_below_bound = value.logarithm < np.minimum(options.moneyness, 0) - _AT_CEILING
    options.refuse(~(is_accurate & is_below_bound), lambda i: _beyond_precision(unknown, options, i))


def _beyond_precision(unknown: str, options: Contracts, i: int) -> str:
    return (
        f"the {unknown} is beyond double precision at log(strike / forward) = {options.moneyness[i]:.4g} and "
        f"maturity {options.maturity[i]:.4g}. Check the unit of time, and that variances are not in percent"
    )
