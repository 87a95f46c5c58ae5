"""Whether a sample is long enough for normal intervals."""

import math

from bns.maths.process.laws import Law

# Below either, the 95% interval of η covers under about 92%. docs/intervals.md has the figures.
ENOUGH_HALF_LIVES = 300
ENOUGH_JUMPS = 150


def shortage(law: Law, lam: float, horizon: float) -> str:
    """What a sample of this length has too few of, in words, or nothing."""
    half_lives, jumps = horizon * lam / math.log(2), horizon * lam * law.jump_rate
    few = []
    if half_lives < ENOUGH_HALF_LIVES:
        few.append(f"{half_lives:.3g} half-lives of the variance")
    if jumps < ENOUGH_JUMPS:
        few.append(f"about {jumps:.3g} {'jumps' if law.finite_activity else 'large jumps'}")
    return " and ".join(few)
