from hypothesis import given
from hypothesis import strategies as st

from bns.present.tables.latex import Heading, latex_table


@given(st.lists(st.tuples(st.integers(1, 60), st.booleans()), min_size=1, max_size=12), st.integers(1, 30))
def test_a_table_in_parts_keeps_each_cell_once_beside_its_row_and_its_remark(columns, count):
    headings, row = [Heading("n", numeric=True, key=True)], ["KEY"]
    for i, (length, has_remark) in enumerate(columns):
        headings += [Heading("", numeric=True, key=False), *[Heading("", numeric=False, key=False)] * has_remark]
        row += [f"v{i}v".ljust(length, "0"), *[f"r{i}r"] * has_remark]
    text = latex_table(headings, [row] * count, {}, "", 6.6)
    lines = list(dict.fromkeys(line for line in text.splitlines() if line.startswith("KEY")))
    parts = [line.removesuffix(r" \\").split(" & ")[1:] for line in lines]
    assert [cell for part in parts for cell in part] == row[1:]
    assert all(part[0].startswith("v") for part in parts) and text.count("KEY") == count * len(parts)
    assert latex_table(headings, [row] * count, {}, "", None).count(r"\toprule") == 1


def test_errors_go_below_their_values_where_that_saves_a_part():
    headings = [Heading("", numeric=False, key=False), *[Heading("x", numeric=True, key=False)] * 4]
    row = ["a (b)", *["1.2345 (0.0012)"] * 3, "1.2 (0.3) × 10⁻⁸"]
    wide, narrow = (latex_table(headings, [row], {}, "", width) for width in (6.5, 3.3))
    assert "a (b) & 1.2345 (0.0012) &" in wide and narrow.count(r"\toprule") == 1
    assert r"a (b) & 1.2345 & 1.2345 & 1.2345 & 1.2 $\times$ 10$^{-8}$ \\" in narrow.splitlines()
    assert r" & (0.0012) & (0.0012) & (0.0012) & (0.3) $\times$ 10$^{-8}$ \\" in narrow.splitlines()


@given(st.lists(st.integers(1, 50), min_size=2, max_size=4))
def test_a_page_of_a_long_table_can_start_only_with_a_row_that_has_all_its_keys(sizes):
    headings = [Heading("", numeric=False, key=True)] * 2 + [Heading("", numeric=True, key=False)]
    rows = [["", "" if row else f"inner{i}", "1"] for i, size in enumerate([41, *sizes]) for row in range(size)]
    rows[0][0] = "outer"
    lines = [line for line in latex_table(headings, rows, {}, "", None).splitlines() if " & 1 " in line]
    expected = [f"outer & inner{i}" for i, size in enumerate([41, *sizes]) for _ in range(size)]
    for above, line, keys in zip(["", *lines], lines, expected, strict=False):
        assert above.endswith("*") or line.startswith(keys)
    assert len(lines) == len(rows)
