"""Check the key `measures`, which names a user's own performance measures."""

import re
from collections.abc import Mapping
from pathlib import Path

from bns.errors import InputError
from bns.montecarlo.own_measures import MAX_REPLICATIONS, OwnMeasure
from bns.montecarlo.scenario import Scenario
from bns.workflow.config.document import at_key
from bns.workflow.config.reserved_names import ENDINGS, IN_SUMMARIES, NAME_PATTERN

MAX_MEASURES = 24


def check_measures(paths: Mapping[str, str], scenario: Scenario, folder: Path) -> None:
    """Check the measures' names and the limits, and import each function from the `folder` of the config."""
    if len(paths) > MAX_MEASURES:
        raise InputError(f"{len(paths):,} measures are past the limit of {MAX_MEASURES}. Use fewer.")
    if paths and scenario.replications > MAX_REPLICATIONS:
        raise InputError(
            f"{scenario.replications:,} replications are past the limit of {MAX_REPLICATIONS:,} for your own measures, "
            "whose bootstrap holds them all in memory. Use fewer, or compute the measure from stream_estimates()."
        )
    taken = IN_SUMMARIES.union(*(case.values for case in scenario.all_cases))
    for name, path in paths.items():
        with at_key(name):
            if not re.fullmatch(NAME_PATTERN, name):
                raise InputError("a measure's name has up to 32 ASCII letters, digits and _, and starts with a letter.")
            if name.endswith(ENDINGS):
                raise InputError(f"bns adds the endings {', '.join(ENDINGS)} itself. Choose another name.")
            for clash in sorted(taken & {name, f"{name}_mcse", f"{name}_count"}):
                raise InputError(f"the results have a column {clash} already. Choose another name.")
            OwnMeasure(name, path, folder)
