"""The names that the results use. A user's measure or parameter becomes a variable or column there, beside them."""

from bns.errors import Status
from bns.models.parameters import GENERIC, PHI
from bns.montecarlo.performance import MEASURES
from bns.montecarlo.point import CASE
from bns.provenance.stamp import STAMP_KEYS

NAME_PATTERN = r"[A-Za-z][A-Za-z0-9_]{0,31}"  # It is safe in NetCDF, in the name of a file, and in R or Stata.
ENDINGS = ("_mcse", "_count", "_departure")  # bns adds these to the name of a performance measure.
IN_SUMMARIES = {
    *MEASURES,
    *STAMP_KEYS,
    *(CASE, "point", "sweep", "law", "level", "estimator", "parameter", "parameter2", "reason", "test"),
    *("true_value", "asymptotic_bias", "asymptotic_sd", "efficiency", "correlation", "phi_at_zero", "phi_at_one"),
    *("replications", "successes", "failures", "failure_rate", "without_estimate", "without_interval"),
    *("rejection_rate", "j_rejection_rate", "asymptotic_power", "null_holds"),
    *("bias_in_sd", "bias_in_sd_is_median", "no_interval_rate"),
}
_BY_REPLICATION = {
    *("replication", "moment", "measure", "status", "fixed", "p_value", "j_p_value", "ci_lower", "ci_upper"),
    *(group + name for group in ("", "moment_", "measure_") for name in ("estimate", "std_error", "lower", "upper")),
}
_ANALYTIC = {
    *("generic", "generic2"),
    *(group + name for group in ("", "generic_", "bound_", "generic_bound_") for name in ("covariance", "s", "limit")),
}
_IN_TABLES = {
    *("mean", "count", "size", "fit_ms", "std_error_ms"),
    *(reason.name.lower() for reason in Status),
    *(f"rmse_ratio_{name}" for name in (*GENERIC, PHI)),
}


def is_in_results(name: str) -> bool:
    """Return whether a cube, or a table with a row for each point, may have this name."""
    stem = next((name.removesuffix(ending) for ending in ENDINGS if name.endswith(ending)), name)
    return any(stem in names for names in (IN_SUMMARIES, _BY_REPLICATION, _ANALYTIC, _IN_TABLES))
