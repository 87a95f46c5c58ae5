"""How replications are cut into batches."""

from itertools import pairwise

import pytest
from configs import scenario, write_config
from hypothesis import given
from hypothesis import strategies as st

import bns
from bns.montecarlo import spans
from bns.montecarlo.run_times import replication_seconds
from bns.montecarlo.spans import Workers
from bns.workflow.config.load import load_study


def cut(study, workers, streams=True):
    """Each batch's span and seconds."""
    missing = [(point, range(study.replications)) for point in study.points.values()]
    batches = spans.new_spans(study, missing, None, streams, workers)
    return [(span, len(span) * replication_seconds(point, study.estimators)) for point, span in batches]


@pytest.mark.parametrize("cores", [2, 8, 16])
@pytest.mark.parametrize("replications", [100_000, 1_000_000, 10_000_000])
def test_a_laptop_s_cores_end_together(design, cores, replications):
    seconds = [each for _, each in cut(design(observations=8000, replications=replications), Workers.local(cores))]
    assert len(seconds) % cores == 0
    assert 0.99 * max(seconds) < min(seconds) <= 60


@pytest.mark.parametrize(
    "changes",
    [
        {"observations": 8000, "replications": 10**9},
        {"observations": 8000, "replications": 10**7},
        {"observations": 100, "replications": 10**7},
        {"observations": [2000, 4000, 8000], "replications": 10**7},
        {"observations": 2000, "replications": 1000, "estimators": ["filter"]},
    ],
)
def test_a_cluster_s_batches_last_minutes(design, changes):
    assert all(120 <= seconds <= 601 for _, seconds in cut(design(**changes), Workers.cluster(100)))


def test_a_file_of_paths_stays_small_even_on_a_cluster(design):
    batches = cut(design(observations=8000, replications=10**6), Workers.cluster(100), streams=False)
    assert max(len(span) for span, _ in batches) == 10_000


def test_finished_and_new_batches_cover_each_replication_once(design):
    study = design()
    finished = st.lists(
        st.builds(lambda start, size: range(start, start + size), st.integers(0, 99), st.integers(1, 40))
    )

    @given(finished, st.integers(1, 120), st.sampled_from([None, 1, 7]))
    def check(done, total, size):
        kept = spans.usable(done, total)
        missing = [(study.last_point, gap) for gap in spans.gaps(kept, total)]
        new = [span for _, span in spans.new_spans(study, missing, size, True, Workers.local(2))]
        every = sorted(kept + new, key=lambda span: span.start)
        assert [number for span in every for number in span] == list(range(total))
        assert spans.usable(done + new, total) == every  # The job that aggregates finds the same ones.

    check()


def test_kept_paths_keep_their_files_under_a_larger_total(design):
    @given(st.integers(1, 300_000), st.integers(1, 300_000), st.sampled_from([None, 977]))
    def check(total, more, size):
        few, many = (design(observations=8000, replications=count) for count in (total, total + more))
        before, after = (list(spans.kept_spans(study, study.last_point, size)) for study in (few, many))
        assert (before[0].start, before[-1].stop) == (0, total)
        assert all(first.stop == second.start for first, second in pairwise(before))
        assert before[:-1] == after[: len(before) - 1]

    check()


@pytest.mark.parametrize(
    ("changes", "streams"),
    [
        ({"replications": 12_500}, False),
        ({"replications": 12_501}, True),
        ({"replications": 10_000, "observations": [8000, 4000]}, True),
        ({"replications": 20_000, "keep_paths": True}, False),
        ({"replications": 20_000, "stream": False}, False),
        ({"replications": 50_001, "observations": 100}, True),
        ({"stream": True}, True),
        ({"stream": "auto"}, False),
    ],
)
def test_a_scenario_streams_past_a_size_unless_told(tmp_path, changes, streams):
    config = write_config(tmp_path, a=scenario(observations=8000) | changes)
    assert load_study([config]).scenarios["a"].streams == streams


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"stream": True, "keep_paths": True}, "never written"), ({"stream": "maybe"}, "must be auto, true or false")],
)
def test_a_wrong_stream_is_named(design, changes, message):
    with pytest.raises(bns.InputError, match=f"scenario 'a', key 'stream': .*{message}"):
        design(**changes)
