"""Lists of laws and methods in a dataset, and its own notebook."""

from pathlib import Path

import pytest
from market import TABLE

from bns import InputError
from bns.cli.main import main
from bns.workflow.config.load import load_study


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Load the dataset `name` with further lines, of which the first is line 6."""
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("data.csv", index=False)

    def load(*lines, name="d", after=""):
        keys = "".join(f"    {line}\n" for line in ("file: data.csv", "price: Close", "volatility: Vol", *lines))
        Path("config.yaml").write_text(f"datasets:\n  {name}:\n{keys}{after}")
        return load_study([Path("config.yaml")]).jobs(Path("results"))

    return load


@pytest.mark.parametrize(
    ("lines", "names"),
    [
        (["law: ig", "method: gmm"], "d"),
        (["law: [ig]", "method: gmm"], "d-ig"),
        (["law: ig", "method: [gmm, simple]"], "d-gmm d-simple"),
        (["method: [simple, gmm]", "law: [ig, gamma]"], "d-ig-simple d-ig-gmm d-gamma-simple d-gamma-gmm"),
    ],
)
def test_each_list_adds_its_value_to_the_name(load, lines, names):
    assert list(load(*lines)) == names.split()


def test_a_fit_is_the_dataset_of_its_name_whatever_else_is_listed(load):
    name, lists = "d-ig-gmm", [("law: [ig]", "method: [gmm]"), ("law: [gamma, ig]", "method: [gmm, simple]")]
    alone = load("law: ig", "method: gmm", name=name)[name]
    assert all(load(*lines)[name].config_hash == alone.config_hash for lines in lists)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["law: []"], "line 6, dataset 'd', key 'law': the list is empty"),
        (["law:", "- ig", "- gamma", "- ig"], "line 9, dataset 'd', key 'law': ig appears twice"),
        (["method:", "- simple", "- filtre"], "line 8, dataset 'd', key 'method': unknown.*Did you mean 'filter'"),
        (["law: [[gamma]]"], "line 6, dataset 'd', key 'law': unknown law"),
        (["law: gama"], "line 6, dataset 'd', key 'law': unknown law"),
        (
            ["law: [gamma, hawkes]", "method:", "- simple", "- ml"],
            "line 9, dataset 'd', key 'method': there is no fit with the law hawkes and the method ml: ml does not",
        ),
        (
            ["law:", "- gamma", "- ig", "method: [simple, gmm]", "fixed: {nu: 2}"],
            "line 8, dataset 'd', key 'law': .*the ig law has no parameter 'nu'",
        ),
        (["law: [gamma, ig]", "start: soon"], "line 2, dataset 'd': [^:]*start[^:]* must be an ISO date"),
        (["law: [gamma, ig]", "notebook: absent.ipynb"], "line 7, dataset 'd', key 'notebook': .*No such file"),
    ],
)
def test_a_mistake_is_reported_once_at_its_line(load, lines, message):
    with pytest.raises(InputError, match=message) as error:
        load(*lines)
    assert "\n" not in str(error.value)


def test_no_two_fits_share_a_folder(load):
    other = "  {}: {{file: data.csv, price: Close, {}}}\n".format
    with pytest.raises(InputError, match=r"line 7, dataset 'D-ig'.*collide with that of the fit d-ig of 'd'"):
        load("law: [gamma, ig]", after=other("D-ig", ""))
    with pytest.raises(InputError, match=r"dataset 'd': the folder of its fit d-ig would collide with that of 'd-ig'"):
        load(name="d-ig", after=other("d", "law: [ig]"))
    with pytest.raises(InputError, match="reserved"):
        load(name="datasets.tex")


def test_each_fit_gets_the_notebook_and_keeps_its_hash(load, capsys):
    assert main(["init", "--dataset"]) == 0 and "to a dataset" in capsys.readouterr().out
    plain, own = (load("law: [gamma, ig]", "method: simple", *more) for more in ([], ["notebook: chapter.ipynb"]))
    for name, jobs in own.items():
        assert jobs.config_hash == plain[name].config_hash and jobs.steps()["report"] != plain[name].steps()["report"]
        assert jobs.plan()["notebook"]["parameters"]["dataset"] == name
