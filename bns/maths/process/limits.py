"""Sizes past which bns refuses at once. docs and config/README.md quote them."""

from bns.errors import InputError
from bns.maths.process.model import Model

MIN_OBSERVATIONS = 3
MAX_STEPS = 100_000_000
MIN_FILTERED = 50  # returns, and values of a measure
MAX_FILTERED_STEPS = 1_000_000
MAX_JUMPS = 10_000_000_000
MAX_MOMENT_ORDER = 100
MAX_DRAWS = 100_000  # of a bootstrap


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
