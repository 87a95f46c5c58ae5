"""A user's estimator gives one cube of one version of its code and files, and its faults are named as its own."""

import json
import shutil
import sys

import numpy as np
import pytest
from configs import scenario, write_config
from edits import printed_by
from runs import PLAN, batches_run, cube, run
from studies import ESTIMATES, revise

import bns
from bns.montecarlo import plugins
from bns.montecarlo.plugin_sources import importing_copies, own_sources
from bns.montecarlo.plugins import Plugin, limiting_imports
from bns.montecarlo.procedures import EstimatorChoice

# Its first call edits a file, as a user might while the run goes on.
EDITING = """import pathlib
HERE = pathlib.Path(__file__).parent
def fit(x, v, dt, law):
    from helper import VALUE
    factor = float((HERE / "factor.txt").read_text())
    if not (HERE / ".edited").exists():
        (HERE / ".edited").touch()
        with open(HERE / "{}", "w") as file:
            file.write("{}")
    return {{"mu": VALUE * factor}}
"""


def write_study(folder, edited, text):
    (folder / "mine.py").write_text(EDITING.format(edited, text))
    (folder / "helper.py").write_text("VALUE = 1")
    (folder / "factor.txt").write_text("1")
    write_config(folder, a=scenario(estimators=["mine:fit"], batch_size=4, stream=True))


def values(folder):
    return set(np.unique(cube(folder)["estimate"].sel(parameter="mu")))


@pytest.mark.slow
def test_an_edit_of_the_same_size_during_a_run_reaches_only_the_next_and_its_undoing_brings_the_estimates_back(
    tmp_path,
):
    write_study(tmp_path, "helper.py", "VALUE = 2")
    run(tmp_path, ESTIMATES, "--cores", "1")
    assert values(tmp_path) == {1}
    assert "since your helper.py has changed" in run(tmp_path, ESTIMATES, *PLAN)
    undone = shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name} undone"))
    (undone / "helper.py").write_text("VALUE = 1")
    assert "Nothing to be done" in run(undone, ESTIMATES)
    assert batches_run(run(tmp_path, ESTIMATES)) == 3 and values(tmp_path) == {2}
    (tmp_path / "helper.py").write_text("VALUE = 1")
    assert batches_run(run(tmp_path, ESTIMATES)) == 0 and values(tmp_path) == {1}


@pytest.mark.slow
def test_a_file_that_it_reads_is_an_input_too(tmp_path):
    write_study(tmp_path, "unread.txt", "")
    run(tmp_path, ESTIMATES)
    (tmp_path / "factor.txt").write_text("3")
    assert "since your factor.txt has changed" in run(tmp_path, ESTIMATES) and values(tmp_path) == {3}


@pytest.mark.slow
def test_batches_that_read_two_versions_of_a_file_give_no_cube(tmp_path):
    write_study(tmp_path, "unread.txt", "")
    source = (tmp_path / "mine.py").read_text()
    by_another_program = '        os.system("echo 2 > factor.txt")\n    return'
    (tmp_path / "mine.py").write_text("import os\n" + source.replace("    return", by_another_program))
    assert "your factor.txt changed during the run" in run(tmp_path, ESTIMATES, "--cores", "1", fails=True)
    (tmp_path / "factor.txt").write_text("1")
    run(tmp_path, ESTIMATES)
    assert values(tmp_path) == {1}


def write_plug_in(folder, body, batch_size=6, replications=12):
    (folder / "mine.py").write_text(f"import os, random, subprocess\ndef fit(x, v, dt, law):\n    {body}\n")
    write_config(
        folder, a=scenario(estimators=["mine:fit"], batch_size=batch_size, replications=replications, stream=True)
    )


@pytest.mark.slow
def test_a_file_that_another_program_reads_for_it_is_found_out_by_a_replay_and_no_export_is_replaced(tmp_path):
    """The first change is so slight that it would pass for the rounding of another machine."""
    write_plug_in(tmp_path, "return {'mu': float(subprocess.check_output(['cat', 'value.txt']))}, {'mu': 1}")
    export = ["export", tmp_path / "results/a", tmp_path / "export.csv"]
    for value in (1, 1.001, 300):
        (tmp_path / "value.txt").write_text(str(value))
        run(tmp_path, ESTIMATES)
        assert values(tmp_path) == {value}
        printed_by(*export, fails=value != 1)


@pytest.mark.slow
def test_a_change_to_such_a_file_during_a_run_gives_no_mixed_cube_whether_or_not_it_is_undone(tmp_path):
    """The fourth of six batches sees the edit first."""
    count = "os.system('echo >> .calls; [ $(wc -l < .calls) = 4 ] && echo 20 > value.txt')"
    write_plug_in(tmp_path, f"{count}; return {{'mu': float(subprocess.check_output(['cat', 'value.txt']))}}", 1, 6)
    (tmp_path / "value.txt").write_text("1")
    assert "changed during the run, and the estimator mine:fit now gives" in run(
        tmp_path, ESTIMATES, "--cores", "1", fails=True
    )
    assert not (tmp_path / ESTIMATES).exists()
    for then, folder in ((1, tmp_path), (20, shutil.copytree(tmp_path, tmp_path.with_name(f"{tmp_path.name} kept")))):
        (folder / "value.txt").write_text(str(then))
        run(folder, ESTIMATES)
        assert values(folder) == {then}


@pytest.mark.slow
def test_an_edit_that_is_undone_during_the_run_gives_no_mixed_cube(tmp_path):
    edits = "echo >> .calls; case $(wc -l < .calls) in 5) echo 20 > value.txt;; 6) echo 1 > value.txt;; esac"
    write_plug_in(
        tmp_path, f"return {{'mu': float(subprocess.check_output('{edits}; cat value.txt', shell=True))}}", 1, 6
    )
    (tmp_path / "value.txt").write_text("1")
    assert "changed during the run" in run(tmp_path, ESTIMATES, "--cores", "1", fails=True)
    run(tmp_path, ESTIMATES)
    assert values(tmp_path) == {1}


@pytest.mark.slow
def test_a_change_that_reaches_one_point_through_a_linked_folder_is_found(tmp_path):
    folder, shared, sizes = tmp_path / "study", tmp_path / "shared", [100, 200, 300, 400, 500]
    for each in (folder, shared):
        each.mkdir()
    (folder / "data").symlink_to(shared)
    (shared / "loop").symlink_to(folder)
    write_plug_in(folder, "return {'mu': float(subprocess.check_output(['cat', f'data/{len(x)}.txt']))}")
    write_config(folder, a=scenario(estimators=["mine:fit"], observations=sizes, stream=True))
    for size in sizes:
        (shared / f"{size}.txt").write_text("1")
    run(folder, ESTIMATES)
    (shared / "200.txt").write_text("20")
    run(folder, ESTIMATES)
    assert values(folder) == {1, 20}


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["pass", "os.remove('answer.txt')"])
def test_the_answer_that_another_program_writes_for_it_is_no_input(tmp_path, ending):
    ask = "os.system(f'echo {v.mean()} > answer.txt'); mu = float(open('answer.txt').read())"
    write_plug_in(tmp_path, f"{ask}; {ending}; return {{'mu': mu}}")
    run(tmp_path, ESTIMATES, "--cores", "1")
    assert "Nothing to be done" in run(tmp_path, ESTIMATES) and len(values(tmp_path)) == 12


@pytest.mark.slow
def test_a_cache_that_it_writes_is_no_input(tmp_path):
    write_plug_in(tmp_path, "open('cache.txt', 'a').write(open('cache.txt').read(1) + '.'); return {'mu': 1}")
    run(tmp_path, ESTIMATES, "--cores", "1")
    printed = run(tmp_path, ESTIMATES)
    assert "Nothing to be done" in printed and "Replaying" not in printed


@pytest.mark.slow
@pytest.mark.parametrize(
    "body",
    ["return {'mu': random.random()}", "last, fit.last = getattr(fit, 'last', x[0]), x[0]; return {'mu': 1 + last}"],
    ids=["random", "warm start"],
)
def test_one_that_does_not_repeat_itself_keeps_its_estimates_and_is_named(tmp_path, body):
    write_plug_in(tmp_path, body)
    run(tmp_path, ESTIMATES)
    (tmp_path / "notes.txt").touch()
    printed = run(tmp_path, ESTIMATES)
    assert "gives another result each time" in printed and "Nothing to be done" in printed


def test_its_source_is_its_packages_and_the_helpers_wherever_it_finds_them(tmp_path):
    files = {
        "pkg/__init__.py": "",
        "pkg/mine.py": "import os, sys, json, numpy, bns\nsys.path.append(os.path.dirname(__file__) + '/../lib')\n"
        "import far\nif True: from . import near\ndef fit(x, v, dt, law):\n    import loose.late\n",
        "pkg/near.py": "",
        "lib/far.py": "",
        "loose/late.py": "",
        "json.py": "raise SystemExit('The library has this name.')",
        "unused.py": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    try:
        Plugin(EstimatorChoice("mine", "pkg.mine:fit"), "gamma", tmp_path)
        found = own_sources(["pkg.mine"], tmp_path)
    finally:
        for name in ("pkg", "pkg.mine", "pkg.near", "far"):
            sys.modules.pop(name, None)
    assert list(found) == ["far.py", "loose/late.py", "pkg/__init__.py", "pkg/mine.py", "pkg/near.py"]


def test_copies_of_packages_are_imported_without_their_originals_and_then_forgotten(tmp_path):
    for name, text in {"kit/__init__.py": "", "kit/a.py": "from bare.b import B", "bare/b.py": "B = 5"}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    with importing_copies(tmp_path):
        from kit.a import B
    assert B == 5 and not {"kit", "kit.a", "bare", "bare.b"} & sys.modules.keys()


def load(folder, source):
    (folder / "mine.py").write_text(source)
    return Plugin(EstimatorChoice("mine", "mine:fit"), "gamma", folder)


def test_a_call_of_exit_is_named_as_the_estimator_s(tmp_path):
    with pytest.raises(bns.InputError, match=r"the import of mine:fit called sys.exit\(None\)"):
        load(tmp_path, "import sys\nsys.exit()")
    plugin = load(tmp_path, "import sys\ndef fit(x, v, dt, law):\n    sys.exit(0)")
    with pytest.raises(bns.BNSError, match=r"mine:fit called sys.exit\(0\) on replication 7"):
        plugin.fit(np.zeros(3), np.ones(4), 1, 7)


def test_a_dry_run_gives_up_on_an_import_that_blocks_and_a_real_one_waits(tmp_path, monkeypatch):
    monkeypatch.setattr(plugins, "_DRY_RUN_SECONDS", 0.05)
    with limiting_imports(is_dry_run=True), pytest.raises(bns.InputError, match="as long as a dry run waits"):
        load(tmp_path, "import time\ntry:\n    time.sleep(600)\nexcept Exception:\n    time.sleep(600)")
    assert load(tmp_path, "import time\ntime.sleep(0.2)\ndef fit(x, v, dt, law): pass").function


@pytest.mark.slow
def test_an_estimator_that_exits_or_lacks_a_file_is_not_blamed_on_the_disk(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import sys\ndef leaves(x, v, dt, law):\n    sys.exit()\ndef lacks(x, v, dt, law):\n    open('absent.csv')\n"
    )
    write_config(tmp_path, a=scenario(estimators=["mine:leaves"]), b=scenario(estimators=["mine:lacks"]))
    printed = run(tmp_path, ESTIMATES, "results/b/estimates.nc", "--keep-going", fails=True)
    assert "mine:leaves called sys.exit(None) on replication 0" in printed and "mine:lacks failed on" in printed
    assert not [word for word in ("latency", "disk", "Free") if word in printed]


@pytest.mark.slow
@pytest.mark.parametrize(
    "source", ["print(open('../../note' + '.txt').read())", "import os; print(os.popen('cat ../../note.txt').read())"]
)
def test_a_notebook_runs_again_when_a_file_that_it_reads_has_changed(copy, source):
    cells = [{"cell_type": "code", "source": source, "metadata": {}}]
    (copy / "own.ipynb").write_text(json.dumps({"cells": cells}))
    revise(copy, notebook="own.ipynb")
    for text in ("first draft", "second draft"):
        (copy / "note.txt").write_text(text)
        run(copy, "results/a/report.html")
        assert text in (copy / "results/a/report.html").read_text()
    assert "Nothing to be done" in run(copy, "results/a/report.html")
