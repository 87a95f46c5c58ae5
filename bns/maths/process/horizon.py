"""Whether a sample is long enough for its intervals."""

import math

from bns.maths.process.laws import Law

# Half-lives and jumps, by kind of interval. With fewer, that of η covers under about 92%: see docs/intervals.md.
ENOUGH = {
    "model": (300, 150),
    "robust": (600, 400),
    "bootstrap": (20, 15),
    "model on logs": (75, 25),
    "robust on logs": (200, 150),
}


def shortage(law: Law, lam: float, horizon: float, kind: str) -> str:
    """What a sample of this length has too few of, in words, or nothing."""
    half_lives, jumps = horizon * lam / math.log(2), horizon * lam * law.jump_rate
    enough_half_lives, enough_jumps = ENOUGH[kind]
    few = []
    if half_lives < enough_half_lives:
        few.append(f"{half_lives:.3g} half-lives of the variance")
    if jumps < enough_jumps:
        few.append(f"about {jumps:.3g} {'jumps' if law.finite_activity else 'large jumps'}")
    return " and ".join(few)
