"""Choose the class of a fit's result. This is apart from `choices`, which Monte Carlo jobs should not have to load."""

from bns.inference.estimates import Estimates
from bns.inference.result import Fit


def make_fit(found: Estimates, errors: str | None, choices: dict[str, str], *, has_named_law: bool = True) -> Fit:
    """Return the estimates as a `Fit`, or as the subclass that goes with their method."""
    kind: type[Fit] = Fit
    if found.method.sees_options:
        from bns.inference.implied_fit import ImpliedFit  # It is slow to load.

        kind = ImpliedFit
    elif found.method.is_likelihood:
        from bns.inference.likelihood_fits import FilterFit, LikelihoodFit  # They are slow to load.

        kind = FilterFit if found.method.hides_variance else LikelihoodFit
    return kind(found.method.name, found.estimator, found.sample, found.estimate, errors, choices, has_named_law)
