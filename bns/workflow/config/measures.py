"""Check the key `measures`, which names a user's own performance measures."""

import re
from collections.abc import Mapping
from pathlib import Path

from bns.errors import InputError
from bns.montecarlo.own_measures import MAX_REPLICATIONS, OwnMeasure
from bns.montecarlo.performance import MEASURES
from bns.montecarlo.point import CASE
from bns.montecarlo.scenario import Scenario
from bns.provenance.stamp import STAMP_KEYS
from bns.workflow.config.document import at_key

MAX_MEASURES = 24
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,31}")
_ENDINGS = ("_mcse", "_count", "_departure")
# A measure becomes a variable of the summaries and a column of their tables, which have these names already.
_TAKEN = {
    *MEASURES,
    *STAMP_KEYS,
    *(CASE, "point", "sweep", "law", "level", "estimator", "parameter", "parameter2", "reason", "test"),
    *("true_value", "asymptotic_bias", "asymptotic_sd", "efficiency", "correlation", "phi_at_zero", "phi_at_one"),
    *("replications", "successes", "failures", "failure_rate", "without_estimate", "without_interval"),
    *("rejection_rate", "j_rejection_rate", "asymptotic_power", "null_holds"),
    *("bias_in_sd", "bias_in_sd_is_median", "no_interval_rate"),
}


def check_measures(paths: Mapping[str, str], scenario: Scenario, folder: Path) -> None:
    """Check the measures' names and the limits, and import each function from the `folder` of the config."""
    if len(paths) > MAX_MEASURES:
        raise InputError(f"{len(paths):,} measures are past the limit of {MAX_MEASURES}. Use fewer.")
    if paths and scenario.replications > MAX_REPLICATIONS:
        raise InputError(
            f"{scenario.replications:,} replications are past the limit of {MAX_REPLICATIONS:,} for your own measures, "
            "whose bootstrap holds them all in memory. Use fewer, or compute the measure from stream_estimates()."
        )
    taken = _TAKEN.union(*(case.values for case in scenario.all_cases))
    for name, path in paths.items():
        with at_key(name):
            if not _NAME.fullmatch(name):
                raise InputError("a measure's name has up to 32 ASCII letters, digits and _, and starts with a letter.")
            if name.endswith(_ENDINGS):
                raise InputError(f"bns adds the endings {', '.join(_ENDINGS)} itself. Choose another name.")
            for clash in sorted(taken & {name, f"{name}_mcse", f"{name}_count"}):
                raise InputError(f"the results have a column {clash} already. Choose another name.")
            OwnMeasure(name, path, folder)
