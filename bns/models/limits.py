"""The limits on sizes: what bns refuses to compute, and what is too short for intervals. The manual quotes them."""

import math

from bns.errors import InputError
from bns.models.laws import GammaHawkes, Law
from bns.models.model import Model

MIN_OBSERVATIONS = 3
MAX_STEPS = 100_000_000
MIN_FILTERED = 50  # the fewest returns, and the fewest values of a measure, that the filter needs
MAX_FILTERED_STEPS = 1_000_000
MAX_JUMPS = 10_000_000_000
MAX_MOMENT_ORDER = 100
MAX_DRAWS = 100_000  # bootstrap replications
# The bootstrap's paths have at most this φ, beyond which the law of its t statistics changes little.
LARGEST_SIMULATED_PHI = 0.9
# The half-lives and jumps that each kind of interval needs. With fewer, η's covers under 92% (docs/intervals.md).
_ENOUGH = {
    "model": (300, 150),
    "robust": (600, 400),
    "bootstrap": (20, 15),
    "model on logs": (75, 25),
    "robust on logs": (200, 150),
}


def expected_jumps(model: Model, duration: float, v0: float | None = None) -> float:
    """Return the mean number of jumps in this time, from the variance `v0` or else from the stationary law."""
    law, decays = model.law, model.lam * duration
    if v0 is None or not isinstance(law, GammaHawkes) or not 0 < law.phi < 1:
        return law.jump_rate * decays
    # The arrival rate is linear in V, and the mean of V returns from v0 to ζ at the rate λ.
    return law.jump_rate * decays - law.phi * (law.alpha * v0 - law.nu) * math.expm1(-decays) / (1 - law.phi) ** 2


def independent_jumps(law: Law, lam: float, duration: float) -> float:
    """Return the number of jumps that tells how well a sample shows the tail of V.

    Self-exciting jumps are many but small, and move V as much as the fewer ones of Gamma-OU do. So those are counted.
    """
    return lam * duration * (law.nu if isinstance(law, GammaHawkes) else law.jump_rate)


def check_can_simulate(law: Law) -> None:
    if isinstance(law, GammaHawkes) and law.phi == 1:
        raise InputError(
            "at phi = 1 the variance is a diffusion, and bns simulates jump by jump. "
            "Use a phi just below 1, such as 0.99."
        )


def check_steps(steps: int) -> None:
    if steps > MAX_STEPS:
        raise InputError(f"a path of {steps:,} steps is past the limit of {MAX_STEPS:,}. Use fewer observations.")


def check_path_size(model: Model, steps: int, dt: float, v0: float | None = None) -> None:
    """Refuse a path that would take too long to simulate."""
    check_steps(steps)
    check_can_simulate(law := model.law)
    jumps, cause = expected_jumps(model, steps * dt, v0), ""
    remedy = f"lambda, {law.names[0]}, dt or the number of observations"
    if isinstance(law, GammaHawkes):
        cause = f" Their number grows as 1/(1 − phi)², and phi is {law.phi}."
        remedy = f"v0, phi, {remedy}" if v0 is not None and v0 > law.zeta else f"phi, {remedy}"
    if not jumps <= MAX_JUMPS:
        raise InputError(
            f"a path would have {jumps:.3g} jumps, past the limit of {MAX_JUMPS:.0e}.{cause} Lower {remedy}."
        )
    # A tiny ν makes the mean number small, but not the number in a cluster once it has started. This also bounds the
    # number of parts into which the simulation divides the steps.
    if isinstance(law, GammaHawkes) and (jumps := model.lam * steps * dt / (1 - law.phi) ** 2) > MAX_JUMPS:
        raise InputError(
            f"a path could have {jumps:.3g} jumps, past the limit of {MAX_JUMPS:.0e}, since a small nu makes their "
            f"clusters rare but no shorter.{cause} Lower phi, lambda, dt or the number of observations."
        )


def jumps_in_words(law: Law, number: float) -> str:
    """Name a number of `independent_jumps`."""
    if isinstance(law, GammaHawkes) and law.phi > 0:
        return f"{number:.3g} large rises of the variance"
    return f"{number:.3g} {'jumps' if law.finite_activity else 'large jumps'}"


def shortage(law: Law, lam: float, horizon: float, kind: str) -> str:
    """Name the half-lives or jumps in the time `horizon`, if they are too few for this kind of interval."""
    half_lives, jumps = horizon * lam / math.log(2), independent_jumps(law, lam, horizon)
    enough_half_lives, enough_jumps = _ENOUGH[kind]
    few = []
    if half_lives < enough_half_lives:
        few.append(f"{half_lives:.3g} half-lives of the variance")
    if jumps < enough_jumps:
        few.append(f"about {jumps_in_words(law, jumps)}")
    return " and ".join(few)
