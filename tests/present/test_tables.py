import math
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bns.formatting import rate, with_error
from bns.present.tables.table import PARAMETER, Table, text, value, with_mark
from bns.provenance.stamp import make_stamp


def number(shown):
    return float(shown.replace("−", "-").replace(",", ""))


@given(st.floats(-1e4, 1e4), st.floats(1e-9, 1e4))
def test_a_value_with_its_error_is_shown_to_within_that_error_or_three_digits(at, error):
    shown, spread = map(number, re.fullmatch(r"(\S+) \((\S+)\)", with_error(at, error)).groups())
    assert abs(shown - at) <= max(error / 2, 5e-3 * abs(at))
    assert spread == pytest.approx(error, rel=0.34)


def test_a_tiny_value_shares_its_exponent_with_its_error():
    assert with_error(1.23456789e-4, 1.5e-10) == "0.0001235 (1e−10)"
    assert with_error(3e-9, 1.4e-10) == "3.00e−9 (0.14e−9)"
    assert with_error(-1.659e-5, 6e-9) == "−1.6590e−5 (0.0006e−5)"


def test_a_rare_failure_is_not_rounded_to_none():
    assert [rate(x) for x in (0, 2 / 56_000, 0.063, 1, math.nan)] == ["0%", "0.0036%", "6.3%", "100.0%", "–"]


def test_text_stays_text_in_latex_and_csv_and_numbers_keep_their_digits(tmp_path):
    data = pd.DataFrame({"name": [r"=1+1 \input{x} 5% a_b & $c$"], "x": [-1 / 3]})
    Table(data, [text("name"), value("x", "λ")]).save(tmp_path / "t", make_stamp("a", "hash", 1), "caption")
    row = r"=1+1 \textbackslash{}input\{x\} 5\% a\_b \& \$c\$ & $-$0.333 \\"
    assert row in (tmp_path / "t.tex").read_text().splitlines()
    stored = pd.read_csv(tmp_path / "t.csv", dtype=str).iloc[0]
    assert (stored["name"][:2], float(stored["x"])) == ("'=", -1 / 3)


def test_any_greek_name_gets_its_symbol_in_pages_and_in_latex(tmp_path):
    table = Table(pd.DataFrame({"parameter": ["phi", "lambda", "omega", "premium"]}), [PARAMETER])
    assert table.cells() == [["φ"], ["λ"], ["ω"], ["premium"]]
    table.save(tmp_path / "t", make_stamp("a", "hash", 1), "caption")
    assert {r"$\phi$ \\", r"$\lambda$ \\", r"$\omega$ \\"} <= set((tmp_path / "t.tex").read_text().splitlines())


def test_a_caption_explains_only_the_signs_that_its_table_shows():
    data = pd.DataFrame({"x": [1, math.nan], "x_mcse": 0.1, "x_departure": [2, 0]})
    table = Table(data, [with_mark("x", "x")], {"–": "A dash."})
    assert table.with_notes("Caption.").startswith("Caption. A dash. ‡ marks") and "†" not in table.with_notes("")
    assert "A dash." not in table.with_notes("Caption.", most=1)
