"""The how-to of docs/own-study.md, as a reader follows it. It needs pdflatex."""

import json
import os
import re
import shutil
import sys
from functools import partial
from pathlib import Path

import pytest
from edits import edit, set_aside, trace, verify
from pypdf import PdfReader
from runs import PLAN, call, jobs, run

from bns.present.tables.latex import Heading, latex_table
from bns.provenance.stamp import make_stamp
from bns.shipped import ROOT

pytestmark = pytest.mark.slow
PAGE = (ROOT / "docs/own-study.md").read_text()
rerun = partial(run, config="chapter.yaml")
PDFLATEX = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error"]


def block(language):
    """The page's first block in that language."""
    return re.search(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)[1]


@pytest.fixture(scope="module")
def chapter(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my chapter")
    for name in re.findall(r"^\| \[.*\]\(examples/(.*?)\)", PAGE, re.MULTILINE):
        shutil.copy(ROOT / "docs/examples" / name, folder)
    call(["bash", "-e", "-c", block("sh")], folder, PATH=f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    return folder


def remade_by(folder, change):
    """The files of the scenario that a run writes anew after the change, apart from its records."""

    def times():
        files = (folder / "results/leverage").rglob("*.*")
        named = {str(file.relative_to(folder / "results/leverage")): file for file in files if file.is_file()}
        return {
            name: file.stat().st_mtime_ns
            for name, file in named.items()
            if not name.startswith((".", "logs", "code/record.json", "inputs"))
        }

    before = times()
    change()
    rerun(folder)
    return {name.partition("/")[0] for name, time in times().items() if time != before.get(name)}


def replace(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_the_article_has_two_columns_and_nothing_sticks_out(chapter):
    assert block("yaml") == (chapter / "chapter.yaml").read_text()
    assert not re.search("Overfull|too large|undefined", (chapter / "article.log").read_text())
    text = " ".join(page.extract_text() for page in PdfReader(chapter / "article.pdf").pages)
    assert all(word in text for word in ("weekly", "no-leverage", "lags-5", "asymptotic"))
    for file in (chapter / "results/leverage").glob("*/*.pdf"):
        assert PdfReader(file).pages[0].mediabox.width == pytest.approx(3.3 * 72), file.name


def test_every_table_fits_the_page(chapter, tmp_path):
    tables = sorted(shutil.copytree(chapter / "results/leverage/tables", tmp_path / "tables").glob("*.tex"))
    body = "".join(rf"\begin{{center}}\input{{tables/{file.name}}}\end{{center}}" for file in tables)
    start = r"\documentclass{article}\usepackage[textwidth=6.6in]{geometry}\usepackage{booktabs,longtable}"
    (tmp_path / "all.tex").write_text(rf"{start}\begin{{document}}{body}\end{{document}}")
    assert len(tables) > 10 and "Overfull \\hbox" not in call([*PDFLATEX, "all"], tmp_path)


def test_the_report_and_its_files_are_stamped(chapter):
    home = chapter / "results/leverage"
    assert "How many lags?" in (home / "report.html").read_text()
    recorded = json.loads((home / "manifest.json").read_text())["scenarios"]["leverage"]
    assert recorded["style"]["width"] == 3.3 and recorded["notebook"]["file"] == "chapter.ipynb"
    for name in ("report.html", "report.ipynb", "own/lags.tex", "own/lags.csv", "own/pairs.pdf"):
        assert trace(home / name)["manifest"] == "its checksum matches"
        assert trace(home / name)["config_hash"] == recorded["config_hash"]


def test_a_change_of_the_notebook_or_the_style_reruns_only_what_shows_it(chapter, tmp_path):
    folder, of_report = (
        shutil.copytree(chapter, tmp_path / "copy"),
        {"report.ipynb", "report.html", "own", "manifest.json"},
    )
    notebook = folder / "chapter.ipynb"
    replace(notebook, r"\"rmse\",", r"\"rsme\",")
    assert block("console").strip() in rerun(folder, fails=True)
    assert remade_by(folder, lambda: replace(notebook, r"\"rsme\",", r"\"rmse\" ,")) == of_report
    assert not remade_by(folder, lambda: None)
    verify(folder / "results")
    replace(folder / "journal.mplstyle", "size: 9", "size: 8")
    planned = {rule.partition("_")[0] for rule in jobs(rerun(folder, *PLAN))}
    assert {"figures", "report"} <= planned <= {"figures", "report", "seal", "index", "manifest", "all"}


def test_what_a_notebook_adds_is_verified_rebuilt_and_removed_with_its_cell(chapter, tmp_path):
    folder = shutil.copytree(chapter, tmp_path / "copy")
    own = folder / "results/leverage/own"
    table, edited = (own / "lags.tex").read_text(), edit(own / "lags.tex")
    assert "own/lags.tex has changed" in verify(folder / "results", fails=True)
    rerun(folder)
    assert set_aside(folder) == {"leverage/own/lags.tex": edited} and (own / "lags.tex").read_text() == table
    (own / "pairs.pdf").unlink()
    rerun(folder)
    assert (own / "pairs.pdf").exists()
    replace(folder / "chapter.yaml", "notebook:", "# notebook:")
    rerun(folder)
    assert not list(own.iterdir()) and "Size and power" in (own.parent / "report.html").read_text()
    verify(folder / "results")


@pytest.mark.parametrize("options", ["onecolumn", "twocolumn"])
def test_any_name_stays_text_in_a_short_or_long_table(tmp_path, options):
    names = [r"\input{x}", "50% & $a_1$ #~^", "[1]", "*", "(a)", 'a--b !` "q"', "σ ≤ λ₀ é", "<|>"]
    for file, rows in (("short", names), ("long", 6 * names)):
        headings, stamp = [Heading("case", numeric=False, key=False)], make_stamp("a", "0", 1)
        table = latex_table(headings, [[name] for name in rows], stamp, names[0], None)
        (tmp_path / f"{file}.tex").write_text(table)
    body = r"\input{short} \input{long} \begin{table*}\tiny\input{long}\end{table*} \the\columnwidth"
    start = rf"\documentclass[{options}]{{article}}\usepackage{{booktabs,longtable}}\begin{{document}}"
    (tmp_path / "all.tex").write_text(rf"{start}{body}\end{{document}}")
    call([*PDFLATEX, "all"], tmp_path)
    text = "".join(page.extract_text() for page in PdfReader(tmp_path / "all.pdf").pages)
    assert text.count("50% &") == text.count("a--b") == text.count("[1]") == 13
    assert {"onecolumn": "345.0pt", "twocolumn": "229.5pt"}[options] in text
