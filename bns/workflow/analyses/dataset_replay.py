"""Replay a dataset's fit."""

import json
import math
from pathlib import Path

from bns.files import json_text, leaves
from bns.provenance import migrate
from bns.results.dataset import Dataset
from bns.results.rounding import FORMULA_TOLERANCE, RELATIVE_SEARCH_TOLERANCE
from bns.workflow.reuse.replays import Outcome


def compare_fit(dataset: Dataset, config_folder: Path, file: Path) -> Outcome:
    """Fit the dataset again, and compare the result with the fit that is stored in a JSON file."""
    from bns.results.dataset_results import as_stored, outcome_of  # It loads pandas and xarray.

    stored = json.loads(file.read_bytes())
    rebuilt = json.loads(json_text(as_stored(outcome_of(dataset, config_folder), dataset, config_folder)))
    if migrate.upgrade_fit(stored)["status"] != rebuilt["status"]:
        return Outcome("the fit now has another outcome")
    if stored["method"] != rebuilt["method"]:
        return Outcome(f"the fit now uses the method {rebuilt['method']}")
    tolerance = RELATIVE_SEARCH_TOLERANCE if "log_likelihood" in rebuilt else FORMULA_TOLERANCE
    rebuilt.pop("log_likelihood_error", None)  # This number is nothing but rounding error.
    rebuilt.pop("comparison", None)  # Its searches are rough. The model that it chose is compared.
    if stored.get("errors") != rebuilt.get("errors"):  # The model and robust errors are still compared.
        del rebuilt["std_errors"], rebuilt["generic_std_errors"]
    old, new = dict(leaves(stored)), dict(leaves(rebuilt))
    numbers = {place for place in old.keys() & new.keys() if not isinstance(old[place], str)}
    for place in (place for place in new if place in numbers):
        are_numbers = all(isinstance(value, int | float) for value in (old[place], new[place]))
        if not (math.isclose(old[place], new[place], rel_tol=tolerance) if are_numbers else old[place] == new[place]):
            return Outcome(f"the fit now gives other numbers for `{place[0]}`")
    texts = {place: value for place, value in old.items() if place[0] in rebuilt and place not in numbers}
    return Outcome(is_reworded=texts != {place: value for place, value in new.items() if place not in numbers})
