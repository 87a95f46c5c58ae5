"""The limits on sizes: what bns refuses to compute, and what is too short for intervals. The manual quotes them."""

import math

from bns.errors import InputError
from bns.models.laws import Law
from bns.models.model import Model

MIN_OBSERVATIONS = 3
MAX_STEPS = 100_000_000
MIN_FILTERED = 50  # the fewest returns, and the fewest values of a measure, that the filter needs
MAX_FILTERED_STEPS = 1_000_000
MAX_JUMPS = 10_000_000_000
MAX_MOMENT_ORDER = 100
MAX_DRAWS = 100_000  # bootstrap replications
# The half-lives and jumps that each kind of interval needs. With fewer, η's covers under 92% (docs/intervals.md).
_ENOUGH = {
    "model": (300, 150),
    "robust": (600, 400),
    "bootstrap": (20, 15),
    "model on logs": (75, 25),
    "robust on logs": (200, 150),
}


def expected_jumps(model: Model, duration: float) -> float:
    return model.law.jump_rate * model.lam * duration


def check_path_size(model: Model, steps: int, dt: float) -> None:
    if steps > MAX_STEPS:
        raise InputError(f"a path of {steps:,} steps is past the limit of {MAX_STEPS:,}. Use fewer observations.")
    jumps = expected_jumps(model, steps * dt)
    if jumps > MAX_JUMPS:
        raise InputError(
            f"a path would have {jumps:.3g} jumps, past the limit of {MAX_JUMPS:.0e}. "
            f"Lower lambda, {model.law.names[0]}, dt or the number of observations."
        )


def shortage(law: Law, lam: float, horizon: float, kind: str) -> str:
    """Name the half-lives or jumps in the time `horizon`, if they are too few for this kind of interval."""
    half_lives, jumps = horizon * lam / math.log(2), horizon * lam * law.jump_rate
    enough_half_lives, enough_jumps = _ENOUGH[kind]
    few = []
    if half_lives < enough_half_lives:
        few.append(f"{half_lives:.3g} half-lives of the variance")
    if jumps < enough_jumps:
        few.append(f"about {jumps:.3g} {'jumps' if law.finite_activity else 'large jumps'}")
    return " and ".join(few)
