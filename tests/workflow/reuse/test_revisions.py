"""A change of a result needs a new revision, or users' stored estimates would pass for those of the new code."""

import json

import numpy as np
import pytest
from pin_revisions import PINNED, estimates_of, laws_of, paths_of, revisions, scenario_of

from bns.estimators.methods import METHODS
from bns.models.laws import LAWS
from bns.results.rounding import beyond_rounding

REMEDY = "If the change is meant, raise the revision and run tests/workflow/reuse/pin_revisions.py."


def pinned(law, method=None):
    entry = json.loads(PINNED.read_text())[f"{method or 'simulator'} {law}"]
    assert entry["revisions"] == revisions(law, method), "Run tests/workflow/reuse/pin_revisions.py."
    return entry["values"]


@pytest.mark.parametrize("law", LAWS)
def test_a_simulator_gives_the_paths_of_its_revision(law):
    found = paths_of(law)
    for seen, series in pinned(law).items():
        assert found[seen] == {name: pytest.approx(values, rel=1e-10) for name, values in series.items()}, REMEDY


@pytest.mark.parametrize(("method", "law"), [(method, law) for method in METHODS for law in laws_of(method)])
def test_an_estimator_gives_the_results_of_its_revision(method, law):
    stored = {name: np.array(values) for name, values in pinned(law, method).items()}
    assert not stored["status"].any(), "A failed fit pins no number."
    assert not beyond_rounding(scenario_of(method, law).estimators, estimates_of(method, law), stored), REMEDY
