import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bns.montecarlo.seeds import each_stream, streams


def test_a_stream_depends_on_seed_name_point_and_number_alone(design):
    def first(study, number=3):
        return streams(study.last_point)(number).random()

    base = first(design(observations=[100, 300]))
    assert first(design(observations=[50, 70, 300], replications=99, estimators=["gmm"], batch_size=2)) == base
    others = [design(observations=[100, 301]), design("b", observations=[300]), design(seed=8, observations=[300])]
    assert len({base, first(design(observations=[300]), 4), *map(first, others)}) == 5


def test_streams_in_bulk_are_numpy_s_own(design):
    def draws(rng):
        """The last leaves half a word in the generator, which the next stream must not get."""
        return rng.random(), rng.standard_gamma(2.5), rng.integers(2**32, dtype=np.uint32)

    @given(st.integers(0, 2**63), st.integers(0, 2 * 10**9))
    def check(seed, first):
        point, numbers = design(seed=seed).last_point, range(first, first + 3)
        assert list(map(draws, each_stream(point, numbers))) == [draws(streams(point)(each)) for each in numbers]

    check()
    point = design().last_point
    assert [draws(rng) for rng in each_stream(point, range(4100))][-1] == draws(streams(point)(4099))
