"""The package keeps its shape: a check that catches an import pointing the wrong way."""

import shutil
import sys
from pathlib import Path

import pytest
from runs import call

from bns.shipped import PACKAGE, ROOT

CHECK = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]


@pytest.fixture
def copy(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "bns", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    return tmp_path


def test_the_import_check_names_each_import_that_points_the_wrong_way(copy):
    wrong = {
        "bns.data.limits": "bns.provenance.stamp",
        "bns.numerics.checks": "bns.models.laws",
        "bns.estimators.base": "bns.estimators.explicit.simple",
        "bns.provenance.stamp": "bns.montecarlo.scenario",
    }
    for importer, imported in wrong.items():
        with open(copy / f"{importer.replace('.', '/')}.py", "a") as source:
            source.write(f"\n\ndef late():\n    import {imported}\n")
    report = " ".join(call(CHECK, copy, fails=True).split())
    for importer, imported in wrong.items():
        assert f"{importer} -> {imported}" in report


def test_the_import_check_wants_a_place_for_a_new_folder(copy):
    (copy / "bns/homeless").mkdir()
    (copy / "bns/homeless/__init__.py").touch()
    assert "bns.homeless" in call(CHECK, copy, fails=True)
