"""Test the manual's code blocks and links, and that its Python reference is current.

Slow commands are only parsed here. tests/test_manual.py and test_chapter.py run them.
"""

import doctest
import inspect
import re
import runpy
import shlex
import textwrap
from collections import Counter
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest
import yaml
from manual import BLOCKS, PAGES, blocks, furnish, prose, read

import bns
from bns.cli import run
from bns.cli.main import _parser, main
from bns.data import sources
from bns.shipped import PACKAGE, ROOT
from bns.workflow.config.document import parse_document
from bns.workflow.config.load import load_documents

REFERENCE = SimpleNamespace(**runpy.run_path(str(ROOT / "docs/build_reference.py")))
TARGETS = set(re.findall(r"^([\w-]+):", read("Makefile"), re.MULTILINE))

# Blocks that are not Python, shell or YAML, each with the test that checks it.
ELSEWHERE = {
    ("docs/reference.md", "py"): "test_the_reference_is_current",
    ("docs/reference.md", "pycon"): "test_docstrings.py, and test_the_returned_classes_examples_hold",
    ("docs/tutorial.md", "console"): "test_manual.py",
    ("docs/tutorial.md", "text"): "test_manual.py",
    ("docs/own-study.md", "console"): "test_chapter.py",
    ("docs/outputs.md", "text"): "test_manual.py",
    ("docs/outputs.md", "r"): "test_the_call_of_rsimsum_names_exported_columns",
    ("docs/running.md", "snakemake"): "test_the_module_is_shown_as_its_tested_example_has_it",
    ("docs/architecture.md", "text"): "test_the_architecture_shows_the_steps_and_folders_that_there_are",
}


def each_block(language):
    chosen = [block for block in BLOCKS if block.language == language]
    return pytest.mark.parametrize("text", [block.text for block in chosen], ids=[block.page for block in chosen])


@pytest.fixture(scope="module")
def furnished(tmp_path_factory):
    return furnish(tmp_path_factory.mktemp("reader"))


@pytest.fixture
def at_the_readers(furnished, monkeypatch):
    monkeypatch.chdir(furnished)


@cache
def snakemake_parser():
    from snakemake.cli import get_argument_parser

    return get_argument_parser()


def test_no_block_is_left_out():
    others = {(block.page, block.language) for block in BLOCKS if block.language not in ("python", "sh", "yaml")}
    assert others == set(ELSEWHERE)
    assert sum(read(page).count("```") for page in PAGES) == 2 * len(BLOCKS)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
@pytest.mark.usefixtures("at_the_readers")
def test_python_examples_run(page):
    exec("".join(blocks(page, "python")), {})


def load_config(text):
    load_documents([parse_document(Path("shown.yaml"), text)])


@each_block("yaml")
@pytest.mark.usefixtures("at_the_readers")
def test_configs_are_valid(text):
    """Load each config. An indented block is part of a scenario, so it is merged into the paper's."""
    text = re.sub(r"window: \d+", "window: 300", text)  # The made-up prices are shorter than the real ones.
    if text.startswith(" "):
        config = yaml.safe_load(read("config/paper.yaml"))
        config["scenarios"]["paper"] |= yaml.safe_load(textwrap.dedent(text))
        text = yaml.safe_dump(config)
    load_config(text)


class Checked(Exception):
    """Raised to stop `bns fit` once it has accepted its options and found its columns."""


def check_fit(arguments, monkeypatch):
    def stop(request):
        sources.locate(request.data)
        raise Checked

    monkeypatch.setattr("bns.cli.fit.prepare", stop)
    with pytest.raises(Checked):
        main(arguments)


@each_block("sh")
@pytest.mark.usefixtures("at_the_readers")
def test_commands_are_accepted(text, monkeypatch):
    written = re.compile(r"^cat > \S+\.yaml << END\n(.*?)^END\n", re.DOTALL | re.MULTILINE)
    for config in written.findall(text):
        load_config(config)
    for line in written.sub("", text).replace("\\\n", "").splitlines():
        match shlex.split(line, comments=True):
            case ["bns", "fit", *arguments]:
                check_fit(["fit", *arguments], monkeypatch)
            case ["bns", "run", *arguments]:
                snakemake_parser().parse_args(run.split(arguments)[1])
            case ["bns", *arguments]:
                _parser().parse_args(arguments)
            case ["make", *targets]:
                assert set(targets) <= TARGETS
            case ["python", "-c", code]:
                compile(code, line, "exec")
            case words:
                assert words[0] == "pdflatex", f"nothing checks {line}"


@pytest.mark.parametrize("page", PAGES)
def test_the_flags_targets_and_names_in_the_text_exist(page):
    commands = _parser()._subparsers._group_actions[0].choices.values()
    flags = {flag for parser in (*commands, snakemake_parser()) for flag in parser._option_string_actions}
    for code in re.findall(r"`([^`]+)`", prose(page)):
        assert set(re.findall(r"^make ([a-z-]+)", code)) <= TARGETS, code
        assert all((ROOT / f"benchmarks/{name}.py").exists() for name in re.findall(r"benchmarks\.(\w+)", code)), code
        assert set(re.findall(r"^bns\.(\w+)(?:\(|$)", code)) <= set(bns.__all__), code
        if code.startswith(("--", "bns ")):
            assert set(re.findall(r"--[a-z][\w-]*", code)) <= flags, code


@cache
def anchors(file):
    return [REFERENCE.anchor(heading) for heading in re.findall(r"^#+ (.*)", prose(file), re.MULTILINE)]


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_files_and_headings(page):
    assert max(Counter(anchors(page)).values()) == 1, "two headings share an anchor"
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose(page)):
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), (file, anchor)


def test_the_readme_lists_each_page_and_the_code_names_no_other():
    assert set(re.findall(r"^\| \[.*\]\((.*)\)", read("README.md"), re.MULTILINE)) == set(PAGES[1:])
    for folder in ("bns", "benchmarks", "config", "profiles"):
        for file in (file for pattern in ("*.py", "*.yaml") for file in (ROOT / folder).rglob(pattern)):
            assert set(re.findall(r"docs/[\w-]+\.md", read(file))) <= set(PAGES), file


def test_the_reference_is_current():
    assert read("docs/reference.md") == REFERENCE.page(), "run: make reference"


def test_the_reference_has_each_class_of_ours_that_a_public_name_returns():
    listed = REFERENCE.LISTED.values()
    members = [each for owner in listed if inspect.isclass(owner) for each in REFERENCE.members(owner).values()]
    for each in [*listed, *members]:
        function = getattr(each, "fget", None) or getattr(each, "func", each)
        returned = str(getattr(function, "__annotations__", {}).get("return"))
        assert set(re.findall(r"bns\.[\w.]+\.(\w+)", returned)) <= set(REFERENCE.LISTED), each


@pytest.mark.parametrize("name", ["WaldTest", "LRTest", "ExcitationTest", "LogLikelihood", "PredictiveChecks"])
def test_the_returned_classes_examples_hold(name):
    """Those that test_docstrings.py does not run."""
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS, verbose=False)
    for examples in doctest.DocTestFinder().find(REFERENCE.LISTED[name], globs={"bns": bns}):
        runner.run(examples)
    assert runner.tries and not runner.failures


@pytest.mark.usefixtures("at_the_readers")
def test_the_call_of_rsimsum_names_exported_columns():
    (call,) = blocks("docs/outputs.md", "r")
    file, *columns = re.findall(r'"(.*?)"', call)
    assert main(["export", "results/paper", file]) == 0
    assert set(columns) <= set(Path(file).read_text().splitlines()[0].replace('"', "").split(","))


def test_the_module_is_shown_as_its_tested_example_has_it():
    (shown,) = blocks("docs/running.md", "snakemake")
    assert read("docs/examples/module/Snakefile").startswith(shown)


def test_the_architecture_shows_the_steps_and_folders_that_there_are():
    steps, tree = blocks("docs/architecture.md", "text")
    assert all(
        (PACKAGE / f"workflow/steps/{step}.py").exists() for step in re.findall(r"─► (?!or |analytic )(\w+)", steps)
    )
    folders = {file.parent.name for file in PACKAGE.rglob("__init__.py") if "steps" not in file.parent.parent.parts}
    assert folders <= set(re.findall(r"(\w+)/", tree))
