"""What to do when the data admit no estimate."""

from bns.data.request import Request
from bns.errors import EstimationError, Status

_RIGHT_COLUMN = "Is it the right column?"
_NOISY = "Use --method filter, which takes the column for a noisy measure, or --method lagged."
_OF_ANY_METHOD = {
    Status.CONSTANT_VARIANCE: _RIGHT_COLUMN,
    Status.NO_POSITIVE_AUTOCORRELATION: f"{_RIGHT_COLUMN} The model needs a variance that persists.",
    Status.NO_MEAN_REVERSION: f"{_RIGHT_COLUMN} A trend, or too short a sample, also does this.",
    Status.NONPOSITIVE_ZETA: "A trend, or too short a sample, does this. Choose another period with --start and --end.",
    Status.NONPOSITIVE_ETA: "The series may be mostly noise. Use a longer sample, or --method filter.",
    Status.NOT_FINITE: "Look for a typo among the largest values, and check the units.",
    Status.NO_CONVERGENCE: "The model may be too far from the data for this estimator. Try --method simple or gmm.",
    Status.SINGULAR_EQUATIONS: "The sample may be too short for this estimator. Try --method simple.",
    Status.NONPOSITIVE_SCALE: "The proxy's jumps alone would explain more than all of the returns' variance.",
    Status.REJECTED_BY_ESTIMATOR: "Try --method simple.",
    Status.NO_JUMPS: f"{_RIGHT_COLUMN} If so, use a longer sample.",
    Status.ON_BOUNDARY: "Try the other --law, or --method simple, which needs no likelihood.",
    Status.FLAT_LIKELIHOOD: "Use a longer sample, or hold a parameter at a value, as in --fixed beta=0.",
    Status.VARIANCE_NOT_EXACT: _NOISY,
    Status.NO_PREMIUM: "Check the units and --maturity. If they are right, the data reject the model's option prices.",
}


def remedy(error: EstimationError, request: Request) -> str:
    status = error.status
    if request.is_implied and status == Status.NONPOSITIVE_ZETA:
        return _OF_ANY_METHOD[Status.NO_PREMIUM]
    if request.is_implied and status in (Status.NO_CONVERGENCE, Status.SINGULAR_EQUATIONS):
        return "Check the units and --maturity, and use a longer sample."
    if not request.hides_variance:
        return _OF_ANY_METHOD[status]
    other_law = f"--law {'ig' if request.law == 'gamma' else 'gamma'}"
    if status == Status.ON_BOUNDARY and "noise falls" in error.detail:
        return "The measure has too little noise for the filter. Use --method simple, or --method ml if it is exact."
    if status == Status.ON_BOUNDARY and "noise grows" in error.detail:
        return f"The measure tells next to nothing of the variance. {_RIGHT_COLUMN} If so, leave it out."
    if status == Status.ON_BOUNDARY:
        return (
            "Stale prices do this, and so does a sample that is too short or too calm to show how the variance moves. "
            f"Use a longer sample, try {other_law}, or hold that parameter at a value with --fixed."
        )
    if status == Status.FLAT_LIKELIHOOD:
        measure = "" if request.filter_measure else ", add a measure of the variance with --realised"
        return f"Use a longer sample{measure}, or hold one at a value with --fixed."
    if status == Status.NOT_FINITE:
        return _OF_ANY_METHOD[status]
    return f"Look for typos among the largest returns. Then try {other_law}, or hold a parameter, as in --fixed beta=0."
