"""Warnings about data: units that look wrong, uneven dates, and series that are not what the model takes them for."""

import itertools
import math
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from bns.data.observations import Observations
from bns.data.request import VARIANCES, Request
from bns.maths.observed.history import History
from bns.maths.options.curves import doubt_of_maturity

_PLAUSIBLE_RATIO = 4
_LARGEST_VOLATILITY = 3  # a year
_UNEVEN_SHARE = 0.01
_STRETCH = 25  # steps
_FEW = 250
_STALE_SHARE = 0.05
_STALE_RUN = 5  # steps
_UNSHARED = 0.1  # of the steps
_FEWEST_HALF_LIVES = 6  # in the window of --detrend. With 4, lambda is some 15% too high, and with 9 it is right.
_CRSP_RETURNS = ("RET", "RETX", "DlyRet", "DlyRetx", "vwretd", "vwretx", "ewretd", "ewretx", "sprtrn")
_VIX_MATURITY = 30 / 365
_DAY = np.timedelta64(1, "D")


def advise(request: Request, found: Observations) -> list[str]:
    checks = (_units, _spacing, _outliers, _stale, _overlap, _trend, _meaning, _measure, _implied)
    return [*found.warnings, *(warning for check in checks for warning in check(request, found))]


def _units(request: Request, found: Observations) -> Iterator[str]:
    deviation = found.returns.std()
    realised = deviation**2 / request.dt
    if not request.price and not request.in_percent("returns") and realised > _LARGEST_VOLATILITY**2:
        yield (
            f"the returns have a deviation of {deviation:.3g} a step, or {realised**0.5:,.0%} per unit "
            "of time. If they are in percent, give --percent. If they are prices, name them with --price."
        )
    elif not request.price and request.in_percent("returns") and realised < 0.01**2:
        yield f"the returns' volatility is only {realised**0.5:.2%}. If they are not in percent, leave out --percent."
    elif request.price and realised > (3 * _LARGEST_VOLATILITY) ** 2:
        yield f"the prices' volatility is {realised**0.5:,.0%}. Is --price the right column, and --dt the right step?"
    if request.columns.keys().isdisjoint(VARIANCES):
        return
    mean = found.variances.mean()
    if abs(math.log(mean / realised)) > math.log(_PLAUSIBLE_RATIO):
        effect = " The measure's own unit changes only the estimate of scale." if request.hides_variance else ""
        yield (
            f"the units look wrong: the mean variance is {mean:.3g}, which is {mean / realised:.3g} "
            f"times the returns' own variance per unit of time, {realised:.3g}. "
            f"{_likely_flags(request, found, realised)}{effect}"
        )


def _likely_flags(request: Request, found: Observations, realised: float) -> str:
    """The fewest changes that bring the two variances together."""
    is_root, percent = request.volatility is not None, request.in_percent("variance")
    given = found.variances * (request.dt if request.per_step else 1) * (1e4 if percent else 1)
    given = np.sqrt(given) if is_root else given
    returns_percent = not request.price and request.in_percent("returns")
    candidates = []
    for root, in_percent, per_step, returns in itertools.product((False, True), repeat=4):
        variance = np.mean(given**2 if root else given) / (1e4 if in_percent else 1) / (request.dt if per_step else 1)
        target = realised * (1e4 if returns_percent else 1) / (1e4 if returns else 1)
        changes = []
        if root != is_root:
            other = f"use --{'volatility' if root else 'variance'} for that column"
            changes.append("square that column, if it is a realised volatility" if request.realised else other)
        if (in_percent, returns) != (percent, returns_percent):
            both = returns == in_percent or bool(request.price)
            only = f"give --percent-only {'variance' if in_percent else 'returns'}"
            changes.append(("give --percent" if in_percent else "leave out --percent") if both else only)
        if per_step != request.per_step:
            changes.append(f"{'give' if per_step else 'leave out'} --per-step")
        miss = abs(math.log(variance / target))
        if changes and miss < math.log(_PLAUSIBLE_RATIO) and not (request.price and returns):
            candidates.append((target > _LARGEST_VOLATILITY**2 or target < 1e-4, len(changes) + miss, changes))
    if not candidates:
        if request.realised:
            return "Check --dt, and that the column is the sum of the squared returns within each step."
        if request.is_implied:
            return "Check --dt, and that the column is an implied volatility."
        return "Check --dt. If the column is only proportional to the variance, name it with --proxy."
    return f"Most likely you should {' and '.join(min(candidates)[2])}."


def _spacing(request: Request, found: Observations) -> Iterator[str]:
    if found.dates is None:
        return
    steps = found.steps[~np.isnat(found.dates[found.steps - 1])]
    start, end = found.dates[steps - 1], found.dates[steps]
    gaps = (end - start) / _DAY
    usual = float(np.median(gaps))
    uneven = skipping = np.abs(np.log(gaps / usual)) > math.log(1.6)
    if usual == 1:  # Weekends and the odd holiday are no unevenness in daily data.
        uneven, skipping = gaps > 5.5, np.busday_count(start.astype("datetime64[D]"), end.astype("datetime64[D]")) > 1
    crowded = skipping & (np.convolve(skipping, np.ones(_STRETCH))[: len(gaps)] >= 0.4 * _STRETCH)
    uneven = uneven | crowded
    if crowded.any() or uneven.mean() > _UNEVEN_SHARE or gaps.max() > 15 * usual:
        worst, remedy = int(gaps.argmax()), "Choose an even stretch with --start and --end"
        if crowded.any() and (last := np.flatnonzero(crowded)[-1]) < len(gaps) / 2:
            remedy += f", such as --start {end[last].astype('datetime64[D]')}"
        yield (
            f"the dates are unevenly spaced: {uneven.sum():,} of {len(gaps):,} steps are far from the usual "
            f"{_duration(usual)}, and the longest is {_duration(float(gaps[worst]))}, "
            f"from {start[worst].astype('datetime64[D]')}. Each counts as one step of dt. {remedy}."
        )
    counted = gaps <= max(15 * usual, 5.5)
    a_year = 365.25 / gaps[counted].mean()
    if gaps[counted].sum() >= 28 and not 0.9 < a_year * request.dt < 1.25 and not _has_stale_weekends(request, found):
        usual_count = next(
            (each for each in (4, 12, 52, 250, 365) if 0.93 < a_year / each < 1.07), max(1, round(a_year))
        )
        yield (
            f"the dates give {a_year:,.0f} observations a year, but dt is 1/{1 / request.dt:.6g}. "
            f"For estimates per year, give --dt 1/{usual_count}."
        )


def _duration(days: float) -> str:
    if days != round(days):
        return str(pd.Timedelta(days=days).round("s")).removeprefix("0 days ")
    return "1 day" if days == 1 else f"{days:g} days"


def _outliers(request: Request, found: Observations) -> Iterator[str]:
    sample = found.sample
    sizes = np.abs(sample.x)
    largest = int(np.nanargmax(sizes))
    if sizes[largest] > max(0.5, 40 * np.nanmedian(sizes)):
        when = _when(found, largest)
        yield f"the log return {when} is {sample.x[largest]:.3g}. Is that a typo, or an unadjusted split?"
    zeros = 0 if isinstance(sample, History) else np.count_nonzero(sample.after == 0)
    if zeros and not request.is_intraday:
        yield f"the variance is exactly zero {zeros:,} times. If that marks a missing value, give --missing 0."
    if len(sample) < _FEW:
        yield f"there are only {len(sample)} observations, too few to trust the standard errors."


def _when(found: Observations, index: int) -> str:
    step = found.steps[index]
    return f"in step {step:,}" if found.dates is None else f"on {found.dates[step].astype('datetime64[D]')}"


def _stale(request: Request, found: Observations) -> Iterator[str]:
    """A normal law of no variance gives a return of zero an infinite density."""
    if not request.hides_variance:
        return
    zero = found.sample.x == 0
    if _has_stale_weekends(request, found):
        yield f"{zero.sum():,} returns are exactly zero, most on weekends. Drop those rows instead of changing --dt."
        return
    edges = np.flatnonzero(np.diff(zero, prepend=False, append=False))
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    share = zero.sum() / len(found.returns)
    if share <= _STALE_SHARE and lengths.max(initial=0) < _STALE_RUN:
        return
    longest = int(lengths.argmax())
    run = f", {lengths[longest]:,} of them in a row starting {_when(found, starts[longest])}"
    remedy = "leave their prices empty" if request.price else "give --missing 0"
    yield (
        f"{zero.sum():,} returns ({share:.1%}) are exactly zero{run if lengths[longest] >= _STALE_RUN else ''}. "
        "The model has no stale or coarsely rounded prices, and takes them for a variance near zero. That biases the "
        f"estimates, and can send the likelihood to a boundary. If those are days without trading, {remedy}. "
        "Otherwise choose a more liquid period with --start and --end, or a longer step."
    )


def _has_stale_weekends(request: Request, found: Observations) -> bool:
    zero = found.sample.x == 0
    if not request.hides_variance or found.dates is None or zero.sum() <= _STALE_SHARE * len(found.returns):
        return False
    return bool(np.is_busday(found.dates[found.steps[zero]].astype("datetime64[D]")).mean() < 0.5)


def _overlap(request: Request, found: Observations) -> Iterator[str]:
    """The other methods fit the common period alone, so a reader may expect that."""
    history = found.sample
    if not isinstance(history, History) or history.readings is None:
        return
    both = np.flatnonzero(~np.isnan(history.x + history.readings))
    if not len(both):
        yield "no step has both a return and a measure, so only their levels tie them together. Check the dates."
    elif (outside := len(history) - (both[-1] - both[0] + 1)) > _UNSHARED * len(history):
        text = f"{outside:,} of {len(history):,} steps lie outside the period that both series cover. "
        text += "The fit includes them, with one series alone."
        if found.dates is not None:
            first, last = found.dates[found.steps[both[[0, -1]]]].astype("datetime64[D]")
            text += f" To leave them out, give --start {first} --end {last}."
        yield text


def _trend(request: Request, found: Observations) -> Iterator[str]:
    if request.detrend is None:
        return
    sample = found.sample
    pairs = (
        (found.variances[:-1], found.variances[1:]) if isinstance(sample, History) else (sample.before, sample.after)
    )
    covariance = np.cov(pairs)
    decay = covariance[0, 1] / covariance[0, 0]
    if not 0 < decay < 1:
        return
    steps_a_day = 1.0
    if found.dates is not None:
        steps_a_day = len(found.dates) / len(np.unique(found.dates.astype("datetime64[D]")))
    half_life = math.log(0.5) / math.log(decay) / steps_a_day
    if request.detrend < _FEWEST_HALF_LIVES * half_life:
        yield (
            f"--detrend {request.detrend:g} is short beside the proxy's half-life of {half_life:.3g} days. It removes "
            "part of the variance's own swings, so lambda tends to be too high. Give a longer window."
        )


def _meaning(request: Request, found: Observations) -> Iterator[str]:
    if request.returns in _CRSP_RETURNS:
        yield f"in CRSP, {request.returns} holds simple returns, not log returns. If so here, give --simple-returns."
    if not request.price and not request.is_intraday and np.median(found.returns) > 0.5:
        yield "the returns are mostly above 50% a step. If they are ratios of prices, such as 1.01, subtract 1."
    for role in VARIANCES:
        source = f"{request.columns[role]} {found.origins[role].rpartition('/')[2]}" if role in request.columns else ""
        if not request.is_implied and re.search(r"vix|vstoxx|vdax|\bvx[nod]|implied", source, re.IGNORECASE):
            effect = "zeta tends to be too high, and eta too low"
            if request.hides_variance:
                effect = "scale takes up the premium's mean, but the filtered variance follows the index's swings"
            yield (
                "VIX, like any implied volatility, is a risk-neutral average of the variance over the next 30 days, "
                "not the spot variance. It includes a risk premium and is smoother, so the estimates describe the "
                f"index: {effect}. For the model's own parameters, give --method implied --maturity 30/365."
            )


def _measure(request: Request, found: Observations) -> Iterator[str]:
    if request.filter_measure == "realised":
        yield (
            "--realised takes the column for the variance between the price's jumps, as bipower variation is. If it is "
            "a plain sum of squared returns, add --with-jumps, or the jumps in it bias rho. AIC compares the two."
        )
    if request.realised and not request.hides_variance:
        yield (
            f"{request.chosen_method} takes the realised variance for the variance at the end of each step, but it "
            "is a noisy average over the step. That biases the estimates. --method filter allows for both."
        )
    elif request.hides_variance and re.match(r"rv\d*$|reali[sz]ed", request.variance or "", re.IGNORECASE):
        yield (
            f"--variance takes {request.variance!r} for the variance at the end of each step. If it is realised "
            "variance, an average over the step, name it with --realised."
        )


def _implied(request: Request, found: Observations) -> Iterator[str]:
    if request.maturity is None:
        return
    is_vix = re.fullmatch(r"\^?vix(cls)?", request.volatility or "", re.IGNORECASE)
    is_in_years = 1 / 370 < request.dt < 1 / 11  # daily to monthly
    if doubt := doubt_of_maturity(request.maturity, request.dt):
        yield doubt
    elif is_vix and is_in_years and not math.isclose(request.maturity, _VIX_MATURITY, rel_tol=0.1):
        yield f"VIX looks 30 days ahead, but the maturity is {365 * request.maturity:.3g} days. Give --maturity 30/365."
    if is_vix and request.measure == "call":
        yield "VIX is a variance index, not the volatility of one call. Leave out --measure."
