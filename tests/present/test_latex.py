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
