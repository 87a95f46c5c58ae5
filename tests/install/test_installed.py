"""The package as users install it, outside the checkout. The git URL gives the last commit."""

import sys
from pathlib import Path

import pandas as pd
import pytest
from runs import call

from bns.shipped import ROOT

pytestmark = pytest.mark.install
UV = Path(sys.executable).with_name("uv")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_package_reproduces_the_paper(tmp_path, source):
    package = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call([UV, "build", "--no-build-isolation", "--python", sys.executable, "--out-dir", tmp_path], ROOT)
        package = next(tmp_path.glob("*.whl"))
    home, folder = tmp_path / "my env", tmp_path / "my study"
    folder.mkdir()
    call([UV, "venv", "--python", sys.executable, home], tmp_path)
    locked = (ROOT / "envs/requirements.lock").read_text()
    call([UV, "pip", "install", "--python", home, "--constraints", "pins.txt", package], pins(tmp_path, locked))

    bns = home / "bin/bns"
    call([bns, "run", "--output", "my results"], folder)
    for name in ("paper_s", "paper_r"):
        table = pd.read_csv(folder / f"my results/paper/tables/{name}.csv")
        assert set(table["printed_verdict"]) == {"agrees"}
    s = pd.read_csv(folder / "my results/paper/tables/paper_s.csv")
    assert (abs(s["monte_carlo"] / s["computed"] - 1) < 0.03).all()
    assert "25.6%. The parameters imply 15.6%" in (folder / "my results/paper/report.html").read_text()
    assert "Nothing to be done" in call([bns, "run", "--output", "my results"], folder)

    if source == "wheel":
        call([bns, "run", "--output", "my results", "--report", "snakemake.html"], folder)
        assert "asymptotic normal" in (folder / "snakemake.html").read_text()
        call([bns, "init"], folder)
        assert "first-study" in call([bns, "run", "config.yaml", "--profile", "slurm", "--dry-run"], folder)


def pins(folder, locked):
    """The locked versions without their hashes, which the package itself has none of."""
    lines = (line.rstrip(" \\") for line in locked.splitlines() if "==" in line)
    (folder / "pins.txt").write_text("\n".join(lines))
    return folder
