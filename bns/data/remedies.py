"""What to do when the data admit no estimate."""

from bns.errors import EstimationError, Status
from bns.maths.estimators.methods import IMPLIED
from bns.maths.inference.choices import FitPlan
from bns.words import listed, sentence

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
    Status.ON_BOUNDARY: "Try --method simple, which needs no likelihood.",
    Status.FLAT_LIKELIHOOD: "Use a longer sample, or hold a parameter at a value, as in --fixed beta=0.",
    Status.VARIANCE_NOT_EXACT: _NOISY,
    Status.NO_PREMIUM: "Check the units and --maturity. If they are right, the data reject the model's option prices.",
    Status.INACCURATE_LIKELIHOOD: "Use shorter steps, or --method trigonometric, which needs no likelihood.",
}


def remedy(error: EstimationError, plan: FitPlan) -> str:
    status = error.status
    if plan.method == IMPLIED and status == Status.NONPOSITIVE_ZETA:
        return _OF_ANY_METHOD[Status.NO_PREMIUM]
    if plan.method == IMPLIED and status in (Status.NO_CONVERGENCE, Status.SINGULAR_EQUATIONS):
        return "Check the units and --maturity, and use a longer sample."
    if not plan.hides_variance or status == Status.NOT_FINITE:
        return _OF_ANY_METHOD[status]
    if status == Status.ON_BOUNDARY and "noise falls" in error.detail:
        return "The measure has too little noise for the filter. Use --method simple."
    if status == Status.ON_BOUNDARY and "noise grows" in error.detail:
        return f"The measure tells next to nothing of the variance. {_RIGHT_COLUMN} If so, leave it out."
    if status == Status.INACCURATE_LIKELIHOOD:
        if plan.specification.zeros == "real":
            return "Returns of exactly zero do this. Give --zeros missing."
        is_fixed = bool(plan.specification.fixed)
        return "Look for a typo at that step." + (" If there is none, leave out --fixed." if is_fixed else "")
    return f"{sentence(listed(_ways_to_filter(plan), 'or'))}."


def _ways_to_filter(plan: FitPlan) -> list[str]:
    """Name only what the user has not done already, and what bns has not tried by itself."""
    specification = plan.specification
    ways = ["use a longer sample"]
    if not specification.has_second:
        ways.append("add a measure of the variance with --realised")
    if specification.law is not None:
        ways.append("leave out --law")
    if specification.measure in ("realised", "realised-with-jumps"):
        ways.append(f"leave out --with{'out' if specification.measure == 'realised' else ''}-jumps")
    if specification.zeros == "real":
        ways.append("give --zeros missing")
    if specification.fixed:
        ways.append("check the values of --fixed")
    else:
        ways.append("hold a parameter at a value with --fixed")
    return ways
