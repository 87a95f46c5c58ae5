from bns.study.design.seeds import streams


def test_a_stream_depends_on_seed_name_point_and_number_alone(design):
    def first(study, number=3):
        return streams(study.last_point)(number).random()

    base = first(design(observations=[100, 300]))
    assert first(design(observations=[50, 70, 300], replications=99, estimators=["gmm"], batch_size=2)) == base
    others = [design(observations=[100, 301]), design("b", observations=[300]), design(seed=8, observations=[300])]
    assert len({base, first(design(observations=[300]), 4), *map(first, others)}) == 5
