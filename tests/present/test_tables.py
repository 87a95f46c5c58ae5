import math
import re
import unicodedata

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bns.formatting import number, rate, with_error
from bns.present.tables.table import PARAMETER, Table, aligned, marked, text, value
from bns.provenance.stamp import make_stamp


def read(cell):
    """Return a cell's value and error, and whether that is only an upper bound."""
    plain = unicodedata.normalize("NFKC", cell).replace("−", "-").replace(",", "")
    at, below, error, power = re.fullmatch(r"(\S+) \((<?)(\S+)\)(?: × 10(\S+))?", plain).groups()
    return float(f"{at}e{power or 0}"), float(f"{error}e{power or 0}"), bool(below)


@given(st.floats(-1e4, 1e4), st.floats(1e-9, 1e4), st.integers(-30, 30))
def test_a_value_with_its_error_is_shown_to_within_that_error_or_seven_digits(at, error, power):
    at, error = at * 10.0**power, error * 10.0**power
    shown, spread, is_bound = read(with_error(at, error))
    assert abs(shown - at) <= max(error / 2, 1e-6 * abs(at))
    if error > 1e-5 * abs(at):
        assert spread == pytest.approx(error, rel=0.34, abs=0) and not is_bound


@given(st.floats(-1e4, 1e4), st.floats(1e-9, 1e4), st.integers(-4, 9))
def test_the_places_of_its_neighbours_never_hide_a_value_or_show_an_error_as_zero(at, error, places):
    shown, spread, is_bound = read(with_error(at, error, places))
    assert abs(shown - at) <= max(1.01 * error, 0.051 * abs(at))
    assert error < spread if is_bound else error / 1.51 <= spread <= 2.01 * error


def test_a_tiny_value_shares_its_exponent_with_its_error():
    assert with_error(1.23456789e-4, 1.6e-10) == "1.234568 (0.000002) × 10⁻⁴"
    assert with_error(3e-9, 1.4e-10) == "3.00 (0.14) × 10⁻⁹"
    assert with_error(-1.659e-5, 6e-9) == "−1.6590 (0.0006) × 10⁻⁵"


def test_a_power_of_ten_is_set_as_in_print(tmp_path):
    table = Table(pd.DataFrame({"name": ["1e5"], "x": [-2.93e-8]}), [text("name"), value("x", "x", number)])
    assert table.cells() == [["1e5", "−2.93 × 10⁻⁸"]]
    table.save(tmp_path / "t", make_stamp("a", "hash", 1), "caption")
    assert r"1e5 & $-$2.93 $\times$ 10$^{-8}$ \\" in (tmp_path / "t.tex").read_text()


@pytest.mark.parametrize("index", [[], ["n", "dt"]])
def test_each_part_of_a_users_table_repeats_the_numbers_that_label_its_rows(index, tmp_path):
    frame = pd.DataFrame({"n": [250, 250], "dt": [0.5, 0.25]} | {f"a long name {i}": 7.125 for i in range(12)})
    Table.from_frame(frame.set_index(index) if index else frame).save(tmp_path / "t", {}, "", 3)
    latex = (tmp_path / "t.tex").read_text()
    assert latex.count("250 & 0.25 & 7.125") == latex.count(r"\toprule") > 2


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
    table = Table(data, [marked("x", aligned(data, "x", "x"))], {"–": "A dash."})
    assert table.with_notes("Caption.").startswith("Caption. A dash. ‡ marks") and "†" not in table.with_notes("")
    assert "A dash." not in table.with_notes("Caption.", most=1)
