"""A user's performance measure, and any file that it reads, are inputs of the summary alone."""

import pytest
from configs import scenario, write_config
from runs import cube, jobs, run

MEASURE = """import pathlib
def constant(estimates, std_errors, true):
    return {} * float((pathlib.Path(__file__).parent / "factor.txt").read_text())
"""


@pytest.mark.slow
def test_adding_or_editing_a_measure_remakes_only_the_summary(tmp_path):
    write_config(tmp_path, a=scenario(stream=True))
    run(tmp_path, "results/a/summary.nc")
    write_config(tmp_path, a=scenario(stream=True, measures={"mine": "measure:constant"}))
    for in_code, in_file in ((1, 1), (2, 1), (2, 3)):
        (tmp_path / "measure.py").write_text(MEASURE.format(in_code))
        (tmp_path / "factor.txt").write_text(str(in_file))
        assert jobs(run(tmp_path, "results/a/summary.nc")) == {"summarise": 1}
        assert (cube(tmp_path, "a/summary.nc")["mine"] == in_code * in_file).all()
    assert (tmp_path / "results/a/code/measure.py").read_text() == MEASURE.format(2)
