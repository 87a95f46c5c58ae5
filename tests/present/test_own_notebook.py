"""A user's notebook in a real kernel, and its page."""

import json

import nbformat
import pandas as pd
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from bns import BNSError
from bns.present.notebooks import execute
from bns.present.own_notebook import notebook_digest, read_notebook
from bns.present.pages import notebook_page
from bns.present.tables.table import Table
from bns.provenance.stamp import make_stamp

STAMP = make_stamp("a", "0123456789ab", 1)
HOSTILE = "\"'''\\ {{7*7}} <script>$(id)</script> é"


def write(folder, *cells):
    nbformat.write(new_notebook(cells=list(cells)), folder / "mine.ipynb")
    return read_notebook(folder / "mine.ipynb")


def test_a_failure_names_its_cell_and_line_and_writes_no_report(tmp_path, capsys):
    (tmp_path / "my_tools.py").write_text("def look_up(key):\n    return {}[key]\n")
    source = write(
        tmp_path,
        new_markdown_cell("# Title"),
        new_code_cell("design = None", metadata={"tags": ["parameters"]}),
        new_code_cell("from my_tools import look_up\nlook_up(design['text'])\nprint('never')"),
    )
    (results := tmp_path / "results").mkdir()
    with pytest.raises(BNSError) as failure:
        execute(source, "mine.ipynb", results, STAMP, {"design": {"text": HOSTILE}}, tmp_path)
    assert str(failure.value) == f"mine.ipynb, cell 3, line 2: KeyError: {HOSTILE!r}\n    look_up(design['text'])"
    assert "my_tools.py" in capsys.readouterr().err and not list(results.iterdir())


def test_its_digest_follows_its_text_and_its_modules_and_not_its_outputs(tmp_path):
    def digest(name, module, source, **ran):
        (folder := tmp_path / name).mkdir()
        (folder / "my_tools.py").write_text(module)
        return notebook_digest(write(folder, new_code_cell(source, **ran)), folder)

    first, outputs = digest("a", "", "import my_tools"), [new_output("stream", text="1")]
    assert digest("b", "", "import my_tools", execution_count=3, outputs=outputs) == first
    assert first not in (digest("c", "x = 1", "import my_tools"), digest("d", "", "import my_tools as tools"))


def test_the_page_shows_each_kind_of_output_and_keeps_text_as_text():
    kinds = {"text/plain": "<script>plain", "text/markdown": "**bold** <script>", "text/latex": r"$\rho$"}
    outputs = [new_output("display_data", {kind: text}) for kind, text in kinds.items()]
    outputs += [new_output("stream", text="<script>printed"), new_output("display_data", {"image/svg+xml": "<svg/>"})]
    pasted = new_markdown_cell(r"![x](attachment:x.png) $\frac{1$", attachments={"x.png": {"image/png": "AAAA"}})
    page = notebook_page(new_notebook(cells=[new_code_cell("secret", outputs=outputs), pasted]), STAMP)
    assert "<script" not in page and "secret" not in page
    for shown in ("script&gt;plain", "script&gt;printed", "<strong>bold", "<math", "svg+xml;base64", "png;base64,AAAA"):
        assert shown in page


def test_a_frame_becomes_a_table_with_its_errors_and_its_text(tmp_path):
    frame = pd.DataFrame({"bias": [0.1234, None], "bias_mcse": [0.02, None], "n": [1000, 5]}, index=["a--b_σ", "=x"])
    table = Table.from_frame(frame.rename_axis("case"))
    assert table.cells() == [["a--b_σ", "0.12 (0.02)", "1,000"], ["=x", "–", "5"]]
    table.save(tmp_path / "t", STAMP, "two\nlines")
    stamp, caption, *lines = (tmp_path / "t.tex").read_text().splitlines()
    assert json.loads(stamp.removeprefix("% bns:")) == STAMP and caption.endswith("two lines")
    assert r"a-{}-b\_$\sigma$ & 0.12 (0.02) & 1,000 \\" in lines
    days = pd.Series(pd.to_datetime(["2008-10-13", None]), name="date")
    assert Table.from_frame(days).cells() == [["2008-10-13"], ["–"]]
    assert Table.from_frame(days + pd.Timedelta(hours=9)).cells()[0] == ["2008-10-13 09:00:00"]


def test_a_long_page_lists_its_sections_after_its_opening_and_a_short_one_does_not():
    cells = [new_markdown_cell(text) for text in ("# Title\n\nThe verdict.", "## a <b> & *c*", "## d", "## e", "## f")]
    page = notebook_page(new_notebook(cells=cells), STAMP)
    assert page.index("The verdict.") < page.index("<nav>") < page.index('<h2 id="section-1">')
    assert '<a href="#section-1">a &lt;b&gt; &amp; c</a>' in page and '<h2 id="section-4">f</h2>' in page
    assert "<nav>" not in notebook_page(new_notebook(cells=cells[:3]), STAMP)
