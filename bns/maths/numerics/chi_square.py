"""The upper tail of the χ² law."""

import math

_BEYOND_DOUBLES = 1e4  # The tail is 0 there, and a far larger statistic would overflow its powers.


def chi_square_tail(statistic: float, freedom: int) -> float:
    """By the recurrence in the degrees of freedom. SciPy's would add half a second to each job."""
    if statistic > _BEYOND_DOUBLES:
        return 0.0
    half, tail = statistic / 2, math.erfc(math.sqrt(statistic / 2)) if freedom % 2 else 0.0
    for twice in range(freedom % 2, freedom, 2):
        tail += half ** (twice / 2) * math.exp(-half) / math.gamma(twice / 2 + 1)
    return min(float(tail), 1.0)
