"""Every public name is documented: its arguments, its result, and an example that runs."""

import dataclasses
import doctest
import inspect
import re

import pytest
from surface import arguments, members, public_objects

import bns

PUBLIC = public_objects()
CLASSES = [name for name, value in PUBLIC.items() if inspect.isclass(value)]


def is_method(member):
    return inspect.isfunction(member) or inspect.ismethod(member)


def written(owner):
    """A class's methods and properties."""
    return {name: each for name, each in members(owner).items() if is_method(each) or isinstance(each, property)}


def described(text):
    """The names that head an entry of a section, or stand in backticks."""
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
        assert set(arguments(value)["named"]) <= described(text)
    assert set(getattr(value, "_fields", ())) <= described(text)


@pytest.mark.parametrize("name", CLASSES)
def test_methods_and_properties_are_described_and_methods_shown(name):
    for key, member in written(PUBLIC[name]).items():
        text = inspect.getdoc(member)
        assert text, key
        if is_method(member):
            assert set(arguments(member)["named"]) <= described(text), key
            assert re.search(rf">>> .*\.{key}\(", f"{text}\n{inspect.getdoc(PUBLIC[name])}"), key


@pytest.mark.parametrize("name", PUBLIC)
def test_examples_print_what_they_show(name, unpacked, monkeypatch):
    """The reports' examples open the stored study."""
    monkeypatch.chdir(unpacked)
    monkeypatch.setattr("bns.present.report.display", lambda *_, **__: None)  # A notebook shows it without printing.
    value, report = PUBLIC[name], []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False)
    for each in [value, *(written(value).values() if name in CLASSES else ())]:
        examples = doctest.DocTestParser().get_doctest(inspect.getdoc(each), {"bns": bns}, name, None, None)
        runner.run(examples, out=report.append)
    assert runner.tries and not runner.failures, "".join(report)
