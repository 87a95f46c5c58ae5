"""The workflow as a module of a user's own Snakefile. tests/install runs the example to its end."""

import json
import shutil
import sys

import pytest
from configs import scenario, write_config
from runs import call, cube, jobs, snakemake
from studies import ESTIMATES

from bns.shipped import ROOT

CORES = ["--cores", "2"]
MODULE = """from bns.shipped import SNAKEFILE
module study:
    snakefile: str(SNAKEFILE)
    {}
use rule * from study
"""


@pytest.mark.slow
def test_the_example_s_rule_reads_the_cube_of_its_config(tmp_path):
    folder = shutil.copytree(ROOT / "docs/examples/module", tmp_path / "mine")
    config = folder / "config.yaml"
    config.write_text(config.read_text().replace("seed: 1", "seed: 010"))  # Snakemake would read that as 8.
    (tmp_path / "my env").symlink_to(sys.prefix)  # A rule with `run` starts that Python again, through a shell.
    call([tmp_path / "my env/bin/python", "-m", "snakemake", *CORES, "share_above.txt"], folder)
    estimates = cube(folder, "small/estimates.nc")
    assert (estimates.attrs["seed"], estimates.sizes["replication"]) == ("10", 200)
    share = (estimates["estimate"].sel(parameter="lambda") > 256).mean()
    assert 0 < float((folder / "share_above.txt").read_text()) == share < 1


def test_a_config_may_be_made_in_python(tmp_path):
    config = {"seed": 3, "output": "mine", "scenarios": {"b": scenario()}}
    (tmp_path / "Snakefile").write_text(MODULE.format(f"config: {config}"))
    snakemake(tmp_path, *CORES, "--until", "example_path")
    planned = json.loads(next(tmp_path.glob("mine/.work/plans/b/*.json")).read_text())["batching"]["scenario"]
    assert (planned["seed"], planned["replications"]) == (3, 12)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('prefix: "mine"', "the module takes no prefix"),
        ('config: {"seed": 1, "scenario": {}}', "there is nothing to run"),
        ('config: {"output": 2024_01}', "output needs the name of a folder, not 202401"),
    ],
)
def test_a_mistake_is_named(tmp_path, line, message):
    (tmp_path / "Snakefile").write_text(MODULE.format(line))
    printed = snakemake(tmp_path, *CORES, "--dry-run", fails=True)
    assert message in printed and "Traceback" not in printed


def test_plain_snakemake_renews_a_single_file_in_a_copied_folder(copy):
    shutil.rmtree(copy / ".snakemake")
    write_config(copy, a=scenario(parameters={"lambda": 100}))
    command = [ESTIMATES, "--snakefile", ROOT / "Snakefile", *CORES, "--configfile", "config.yaml"]
    assert jobs(snakemake(copy, *command, "--dry-run"))["aggregate"] == 1
    snakemake(copy, *command)
    assert json.loads(cube(copy).attrs["resolved_scenario"])["parameters"]["lambda"] == 100


@pytest.mark.slow
def test_a_user_s_own_output_follows_the_config_in_a_copied_folder(tmp_path):
    """Snakemake would let the cube stay missing while the file that is made from it is there."""
    folder = shutil.copytree(ROOT / "docs/examples/module", tmp_path / "mine")
    config, shares = folder / "config.yaml", []
    text = config.read_text()
    for rate in (256, 50, 256):
        config.write_text(text.replace("lambda: 256", f"lambda: {rate}"))
        shutil.rmtree(folder / ".snakemake", ignore_errors=True)
        snakemake(folder, *CORES, "share_above.txt")
        shares.append(float((folder / "share_above.txt").read_text()))
    assert shares[1] == 0 < shares[0] == shares[2]
