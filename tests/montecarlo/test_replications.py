"""Batches and their paths, without Snakemake."""

import numpy as np
import pytest
from example_models import DT, values
from in_memory import estimate
from numpy.testing import assert_allclose, assert_array_equal

import bns
from bns.montecarlo.paths import draw, read_paths, stream_paths, write_paths
from bns.montecarlo.seeds import streams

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


@pytest.mark.parametrize("changes", [{}, {"observe": {"noise": 0.3}}, {"observe": {"realised": 4}}])
def test_streamed_and_filed_paths_are_those_of_the_replication_s_own_stream(design, tmp_path, changes):
    study, file = design(**changes), tmp_path / "key" / "4-9.nc"
    write_paths(study.last_point, file)
    expected = estimate(study, range(4, 10))[1]
    for paths in (stream_paths(study.last_point, range(4, 10)), read_paths(study.last_point, file)):
        assert [[each.tobytes() for each in pair] for pair in paths] == [
            [x.tobytes(), v.tobytes()] for x, v in expected
        ]


def test_paths_read_back_and_a_changed_one_is_refused(design, tmp_path):
    point, file = design().last_point, tmp_path / "key" / "4-9.nc"
    write_paths(point, file)
    x = draw(point, streams(point)(6))["x"]
    assert_array_equal(list(read_paths(point, file))[2][0], x)
    file.write_bytes(file.read_bytes().replace(x[:2].tobytes(), bytes(16)))
    with pytest.raises(bns.BNSError, match="checksums"):
        list(read_paths(point, file))
