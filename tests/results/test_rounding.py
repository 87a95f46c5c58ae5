"""What counts as rounding when stored estimates are replayed with other code, packages or CPUs."""

import numpy as np
import pytest

from bns.montecarlo.procedures import EstimatorChoice
from bns.results.rounding import beyond_rounding

# An ordinary estimate, one near zero, one without error, one without a standard error, and one that is missing.
STORED = {
    "estimate": np.array([[[250, 1e-9, 8, 3, np.nan]]]),
    "std_error": np.array([[[10, 0.5, 0, np.nan, np.nan]]]),
    "upper": np.array([[[270, 1, 8, np.inf, np.nan]]]),
    "p_value": np.array([[[0.3, 1e-200]]]),
    "status": np.array([[0]], np.int8),
}


def differs(method, name, column, change):
    rebuilt = {key: values.copy() for key, values in STORED.items()}
    rebuilt[name][(0, 0, column)[: rebuilt[name].ndim]] += change
    return beyond_rounding([EstimatorChoice("e", method)], rebuilt, STORED) == ["e"]


@pytest.mark.parametrize(
    ("method", "name", "column", "slight", "real"),
    [
        ("simple", "estimate", 0, 1e-9, 1e-4),
        ("simple", "estimate", 1, 1e-9, 1e-5),
        ("simple", "estimate", 2, 1e-12, 1e-6),
        ("simple", "estimate", 3, 1e-12, 1e-6),
        ("simple", "estimate", 0, 0, np.nan),
        ("simple", "std_error", 0, 1e-9, 1e-4),
        ("simple", "upper", 0, 1e-9, np.inf),
        ("simple", "p_value", 1, 1e-190, 1e-4),
        ("simple", "status", 0, 0, 1),
        ("filter", "estimate", 0, 0.02, 0.2),
        ("mine:fit", "estimate", 3, 1e-7, 1e-4),
    ],
)
def test_a_slight_change_is_rounding_and_a_real_one_is_not(method, name, column, slight, real):
    assert not differs(method, name, column, slight)
    assert differs(method, name, column, real)


def test_a_value_where_there_was_none_is_no_rounding():
    rebuilt = STORED | {"estimate": np.nan_to_num(STORED["estimate"])}
    assert beyond_rounding([EstimatorChoice("e", "simple")], rebuilt, STORED) == ["e"]
