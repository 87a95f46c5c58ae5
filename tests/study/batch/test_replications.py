"""Batches and their paths, without Snakemake."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from in_memory import estimate
from models import DT, values
from numpy.testing import assert_allclose, assert_array_equal

import bns
from bns.study.batch.batching import batch_ranges
from bns.study.batch.paths import draw, read_paths, write_paths
from bns.study.design.seeds import streams

ALL = ["simple", "gmm", "quadratic", "cubic", "quartic", "trigonometric", "support", "lagged"]


def test_a_row_is_the_same_in_any_batch_and_beside_any_estimator(design):
    together, paths = estimate(design(estimators=ALL), range(7))
    for e, method in enumerate(ALL):
        alone, _ = estimate(design(estimators=[method]), [5])
        assert_array_equal(alone.estimate[0, 0], together.estimate[e, 5])
        assert_array_equal(alone.std_error[0, 0], together.std_error[e, 5])
        fit = bns.fit(*paths[5], DT, method=method)
        assert_array_equal(values(fit.params), together.estimate[e, 5, :6])
        assert_allclose(values(fit.std_errors), together.std_error[e, 5, :6], 1e-12)


def test_failures_are_nan_with_a_reason(design):
    batch, _ = estimate(design(parameters={"lambda": 5000}), range(40))
    assert set(batch.status[0]) == {0, bns.Status.NO_POSITIVE_AUTOCORRELATION}
    assert_array_equal(np.isnan(batch.estimate).all(axis=2), batch.status != 0)


def test_a_plug_in_may_reject_samples_and_cannot_spoil_the_paths(design, tmp_path):
    (tmp_path / "spoiler.py").write_text(
        "import bns\n"
        "def fit(x, v, dt, law):\n"
        "    if x[0] > 0: raise bns.EstimationError('positive')\n"
        "    zeta, v[:] = v.mean(), 0\n"
        "    return {'zeta': zeta, 'eta': 1}, {'zeta': 0.1}\n"
    )
    batch, paths = estimate(design(estimators=["spoiler:fit", "simple"]), range(10), tmp_path)
    assert_array_equal(batch.estimate[1], estimate(design(), range(10))[0].estimate[0])
    assert_array_equal(batch.status[0], [bns.Status.REJECTED_BY_ESTIMATOR * int(x[0] > 0) for x, _ in paths])
    assert_allclose(batch.estimate[0, :, 0], [np.nan if x[0] > 0 else v.mean() ** 2 for x, v in paths])


def test_batches_cover_the_replications_and_survive_a_larger_total(design):
    @given(st.integers(1, 300_000), st.integers(1, 300_000), st.sampled_from([None, 977]))
    def check(total, more, size):
        few, many = (design(observations=8000, replications=count) for count in (total, total + more))
        before, after = (list(batch_ranges(study, study.last_point, size)) for study in (few, many))
        assert [span.start for span in before] + [total] == [0] + [span.stop for span in before]
        assert before[:-1] == after[: len(before) - 1]

    check()


def test_paths_read_back_and_a_changed_one_is_refused(design, tmp_path):
    point, file = design().last_point, tmp_path / "key" / "4-9.nc"
    write_paths(point, file, False, lambda done: None)
    x = draw(point, streams(point)(6))["x"]
    assert_array_equal(list(read_paths(point, file))[2][0], x)
    file.write_bytes(file.read_bytes().replace(x[:2].tobytes(), bytes(16)))
    with pytest.raises(bns.BNSError, match="checksums"):
        list(read_paths(point, file))
