import io

import numpy as np
import pytest

import bns
from bns.estimators.likelihood.filter import progress_line
from bns.numerics.hessian import polish_maximum
from bns.numerics.search import Box, maximise

DATA = np.random.default_rng(1).normal(2, 3, 400)
NAMES = ("mean", "deviation")
OPEN = Box(NAMES, np.full(2, -np.inf), np.full(2, np.inf))


def normal(point):
    return -point[1] - (DATA - point[0]) ** 2 / 2 * np.exp(-2 * point[1])


def test_it_finds_the_maximum_and_its_covariance():
    optimum = polish_maximum(maximise(lambda _: normal, np.array([-3.0, 0.0]), OPEN), OPEN, oscillation=0)
    assert optimum.point == pytest.approx([DATA.mean(), np.log(DATA.std())], abs=1e-3)
    assert np.diag(optimum.covariance) == pytest.approx([DATA.var() / 400, 1 / 800], rel=0.01)


def test_an_oscillating_error_does_not_reach_the_standard_errors():
    """Its curvature is 25 times the likelihood's, and its amplitude 0.02."""

    def oscillating(point):
        return normal(point) + 0.02 / 400 * np.sin(1000 * point[1])

    optimum = polish_maximum(
        maximise(lambda _: oscillating, np.array([1.0, 1.0]), OPEN, tolerance=0.05), OPEN, oscillation=0.04
    )
    assert np.sqrt(np.diag(optimum.covariance)) == pytest.approx([DATA.std() / 20, 800**-0.5], rel=0.05)


def test_a_boundary_is_named():
    result = maximise(lambda _: normal, np.zeros(2), Box(NAMES, OPEN.lower, np.array([np.inf, 0.5])))
    with pytest.raises(bns.EstimationError, match="keeps rising as deviation grows") as caught:
        result.require_interior()
    assert caught.value.status == bns.Status.ON_BOUNDARY


@pytest.mark.parametrize("upper", [0.5, 1.05])
def test_a_maximum_at_or_near_a_closed_bound_has_a_covariance(upper):
    box = Box(NAMES, np.array([-np.inf, -3.0]), np.array([np.inf, upper]), closed=(1,))

    def within(point):
        assert point[1] <= upper
        return normal(point)

    result = maximise(lambda _: within, np.zeros(2), box)
    result.require_interior()
    optimum = polish_maximum(result, box, oscillation=0.04)
    log_deviation = min(np.log(DATA.std()), upper)
    assert optimum.point == pytest.approx([DATA.mean(), log_deviation], abs=2e-3)
    assert optimum.covariance[0, 0] == pytest.approx(np.exp(2 * log_deviation) / 400, rel=0.02)
    assert 0 < optimum.covariance[1, 1] < 1.3 / 800


def test_a_closed_coordinate_that_the_data_ignore_gets_its_whole_range():
    box = Box(NAMES, np.array([-np.inf, 0.0]), np.array([np.inf, 2.0]), closed=(1,))
    optimum = polish_maximum(maximise(lambda _: lambda at: normal([at[0], 1.0]), np.ones(2), box), box, oscillation=0)
    assert 1.96 * optimum.covariance[1, 1] ** 0.5 == pytest.approx(2, rel=1e-3)


def test_a_flat_direction_is_named():
    def blind(point):
        return normal([point[0], 1.0])

    with pytest.raises(bns.EstimationError, match=r"do not determine deviation\)") as caught:
        polish_maximum(maximise(lambda _: blind, np.zeros(2), OPEN), OPEN, oscillation=0)
    assert caught.value.status == bns.Status.FLAT_LIKELIHOOD


def test_a_stalled_search_is_no_maximum():
    def cliff(point):
        return normal(point) - 100 * (point[0] > -1)

    with pytest.raises(bns.EstimationError) as caught:
        maximise(lambda _: cliff, np.array([-3.0, 1.0]), OPEN).require_interior()
    assert caught.value.status == bns.Status.NO_CONVERGENCE


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_on_a_terminal_after_a_while_and_leaves_nothing(monkeypatch, is_terminal):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr("sys.stderr", stream)
    clock = [0]
    monkeypatch.setattr("tqdm.std.time", lambda: clock[0])
    with progress_line() as line:
        clock[0] = 1
        line.update()
        clock[0] = 3
        line.update()
    assert stream.getvalue().strip() == ("3 s: 2 evaluations of the likelihood" if is_terminal else "")
