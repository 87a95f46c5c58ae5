"""The true values for two_factors.py. They have a module of their own, so that an edit here computes no batch again."""


def truth(*, lambda_fast: float, lambda_slow: float, slow_share: float, **shared: float) -> dict[str, float | None]:
    """Return the values of nu, alpha, mu, beta and rho. There is a true lambda only if both factors have the same."""
    return shared | {"lambda": lambda_fast if lambda_fast == lambda_slow else None}
