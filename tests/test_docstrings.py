"""Every public name is documented: its arguments, its result, and an example that runs."""

import dataclasses
import doctest
import inspect
import pickle
import re
import tarfile

import pytest
from synthetic_backtest import backtest_folder

import bns
from bns.present.backtest.figures import draw
from bns.present.backtest_report import BacktestReport
from bns.present.dataset_report import DatasetReport
from bns.present.scenario_report import ScenarioReport
from bns.present.style import Style
from bns.shipped import ROOT


def public_objects():
    """Return the names in `bns`, the classes of what they return, and the report classes."""
    model = bns.Model(bns.Gamma(2.56, 64), 256)
    path = bns.simulate(model, 500, 1 / 250, seed=1)
    fit = bns.fit(path.x, path.v, method="gmm")
    diagnostics = fit.diagnostics()
    returned = [
        bns.covariance_parts(model, 1 / 250),
        bns.moment_table("gamma", model.theta, 1 / 250, 1),
        fit.conf_int()["lambda"],
        fit.j_test,
        diagnostics,
        diagnostics.residuals["return"],
    ]
    classes = [*map(type, returned), ScenarioReport, DatasetReport, BacktestReport]
    return {name: getattr(bns, name) for name in bns.__all__} | {each.__name__: each for each in classes}


def members(owner):
    """Return a class's public attributes, apart from those that Python's own classes give it."""
    ours = [base for base in owner.__mro__ if base.__module__.startswith("bns.")]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(owner):
        names |= {field.name for field in dataclasses.fields(owner)}
    return {name: getattr(owner, name, None) for name in sorted(names) if not name.startswith("_")}


def arguments(function):
    """Return the names of the public arguments that can be given by name."""
    given = inspect.signature(function).parameters.values()
    named = {each.name for each in given if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD)}
    return {name for name in named if not name.startswith("_")} - {"self"}


PUBLIC, FILTER_FITS = public_objects(), {}
CLASSES = [name for name, value in PUBLIC.items() if inspect.isclass(value)]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    with tarfile.open(ROOT / "tests/compatibility/release_1/study.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    draw(backtest_folder(folder / "results/race", {"har": {"variance": 1}, "log-har": {"variance": 2}}, 30), Style())
    return folder


def is_method(member):
    return inspect.isfunction(member) or inspect.ismethod(member)


def written(owner):
    """Return a class's methods and properties."""
    return {name: each for name, each in members(owner).items() if is_method(each) or isinstance(each, property)}


def described(text):
    """Return the names that head an entry of a section, or stand in backticks."""
    entries = re.findall(r"^(\w+(?:, \w+)*)(?: : .*)?$", text, re.MULTILINE)
    return {name for entry in entries for name in entry.split(", ")} | set(re.findall(r"`(\w+)`", text))


@pytest.mark.parametrize("name", PUBLIC)
def test_arguments_and_results_are_described(name):
    value = PUBLIC[name]
    text = inspect.getdoc(value)
    assert "Examples\n--------\n" in text
    if inspect.isfunction(value):
        assert "Returns\n-------\n" in text
    if inspect.isfunction(value) or dataclasses.is_dataclass(value) or "__init__" in vars(value):
        assert arguments(value) <= described(text)
    assert set(getattr(value, "_fields", ())) <= described(text)


@pytest.mark.parametrize("name", CLASSES)
def test_methods_and_properties_are_described_and_methods_shown(name):
    for key, member in written(PUBLIC[name]).items():
        text = inspect.getdoc(member)
        assert text, key
        if is_method(member):
            assert arguments(member) <= described(text), key
            examples = [text, *(base.__doc__ or "" for base in PUBLIC[name].__mro__)]
            assert re.search(rf">>> .*\.{key}\(", "\n".join(examples)), key


def fit_once(*arguments, **options):
    """Several examples show the same fit by the filter, which takes seconds."""
    key = pickle.dumps((arguments, options))
    if key not in FILTER_FITS:
        FILTER_FITS[key] = PUBLIC["fit"](*arguments, **options)
    return FILTER_FITS[key]


@pytest.mark.parametrize("name", PUBLIC)
def test_examples_print_what_they_show(name, unpacked, monkeypatch):
    """The reports' examples open the stored study."""
    monkeypatch.chdir(unpacked)
    if name == "FilterFit":
        monkeypatch.setattr(bns, "fit", fit_once)
    monkeypatch.setattr("bns.present.report.display", lambda *_, **__: None)  # A notebook shows it without printing.
    value, report = PUBLIC[name], []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False)
    for each in [value, *(written(value).values() if name in CLASSES else ())]:
        examples = doctest.DocTestParser().get_doctest(inspect.getdoc(each), {"bns": bns}, name, None, None)
        runner.run(examples, out=report.append)
    assert runner.tries and not runner.failures, "".join(report)
