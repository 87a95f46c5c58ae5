"""Tables one below the other are told apart from the pages and exports of one series."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from clean import COLUMNS, assert_clean
from market import TABLE
from reader import notes, remedies

OTHER = TABLE.assign(Close=TABLE["Close"].to_numpy()[::-1], Volume=TABLE["Volume"].to_numpy()[::-1])
UNDATED, OTHER_UNDATED = TABLE.drop(columns="Date"), OTHER.drop(columns="Date")
YEARS = pd.DataFrame({"Date": range(1980, 2000), "Close": 5.5, "Vol": 1, "Volume": 7})


def save(*parts):
    Path("data").write_text("".join(each if isinstance(each, str) else each.to_csv(index=False) for each in parts))


def pages(table, heading="", size=50):
    return [part for row in range(0, 400, size) for part in (heading.format(row // size), table[row : row + size])]


ONE_SERIES = {
    "pages": pages(TABLE),
    "numbered pages": pages(TABLE, "\nPrices, page {}\n"),
    "short pages, newest first": pages(TABLE[::-1], "\f\n", 2),
    "shuffled pages": pages(TABLE.sample(frac=1, random_state=0)),
    "exports out of order": [TABLE[:100], "\nLast part\n", TABLE[300:], "\nThe rest\n", TABLE[100:300]],
    "exports that overlap": [TABLE[:250], TABLE[230:]],
    "exports with more columns": [TABLE[:100].assign(a=1), TABLE[100:200], TABLE[200:].assign(a=1, b=2)],
    "exports with remarks": pages(TABLE, "Exported prices\nRows,200\n\n", 200),
    "a remark": [TABLE[:100], "Closed,for a day\n", TABLE[100:].to_csv(index=False, header=False)],
}


@pytest.mark.parametrize("name", ONE_SERIES)
def test_the_parts_of_one_series_are_read_whole(fit, name):
    save(*ONE_SERIES[name])
    assert_clean(fit(f"data {COLUMNS}"))


@pytest.mark.parametrize("heading", ["", "\n", "\nPrices, page {}\n"])
def test_pages_without_dates_are_read_whole(fit, heading):
    save(*pages(UNDATED, heading))
    assert_clean(fit(f"data {COLUMNS}"), period=None)


@pytest.mark.parametrize(
    "summary",
    [
        YEARS,
        YEARS.rename(columns=str.upper).assign(More=1),
        OTHER[::20],
        pd.DataFrame({"Statistic": ["Mean", "Median"], "Value": [1.5, 2]}),
    ],
    ids=["years", "wider", "months", "statistics"],
)
def test_a_summary_below_is_left_out_with_a_note(fit, summary):
    save(TABLE, "\nSummary\n", summary)
    assert_clean(fit(f"data {COLUMNS}"))
    assert "second table on lines 405 to" in notes(price="Close", proxy="Volume")


@pytest.mark.parametrize("between", ["", "\n", "\nOther weights\n"])
@pytest.mark.parametrize(
    "other",
    [OTHER, OTHER[:30], OTHER[["Volume", "Date", "Close"]], OTHER.assign(More=1, Most=2)],
    ids=["alike", "short", "other order", "wider"],
)
def test_a_second_table_is_refused_until_one_is_chosen(fit, other, between):
    for number, parts in enumerate([(TABLE, between, other), (other, between, TABLE)]):
        save(*parts)
        options = remedies(fit(f"data {COLUMNS}"))
        assert options == ["--table 1", "--table 2"]
        assert_clean(fit(f"data {COLUMNS} {options[number]}"))


def test_an_export_with_its_columns_in_another_order_is_not_read_by_the_first_header(fit):
    save(TABLE[:200], TABLE[200:][["Date", "Volume", "Vol", "Close"]])
    assert remedies(fit(f"data {COLUMNS}")) == ["--table 1", "--table 2"]
    assert "holds 2 tables" in fit(f"data {COLUMNS} --table all")


@pytest.mark.parametrize("between", ["\nLate\n", "\n"])
def test_a_new_title_or_a_blank_line_without_dates_may_or_may_not_start_a_table(fit, between):
    save("Early\n", UNDATED[:150], between, UNDATED[150:])
    assert_clean(fit(f"data {COLUMNS} {remedies(fit(f'data {COLUMNS}'))[-1]}"), period=None)
    save(OTHER_UNDATED, "\nOurs\n", UNDATED)
    assert_clean(fit(f"data {COLUMNS} {remedies(fit(f'data {COLUMNS}'))[1]}"), period=None)


def test_labels_that_start_again_start_a_table(fit):
    labels = pd.Series([f"Week {week}" for week in range(400)], name="Label")
    save(*(pd.concat([labels, each], axis=1) for each in (UNDATED, OTHER_UNDATED)))
    assert_clean(fit(f"data {COLUMNS} {remedies(fit(f'data {COLUMNS}'))[0]}"), period=None)


def test_the_exports_of_a_panel_are_one_table(fit):
    save(OTHER.assign(Symbol="A"), TABLE.assign(Symbol="B"))
    assert remedies(fit(f"data {COLUMNS}")) == ["--where Symbol=A"]
    assert_clean(fit(f"data {COLUMNS} --where Symbol=B"))


def test_tables_in_a_workbook(fit):
    book = openpyxl.Workbook()
    for table in (OTHER, TABLE):
        for row in (["Prices"], list(table.columns), *table.to_numpy().tolist(), []):
            book.active.append(row)
    book.save("data.xlsx")
    assert_clean(fit(f"data.xlsx {COLUMNS} {remedies(fit(f'data.xlsx {COLUMNS}'))[1]}"))


def test_a_spoilt_row_without_dates_is_no_heading(fit):
    save(*pages(UNDATED, size=200), "lost,lost,lost\n", "1,2,3\n")
    assert "'lost' is not a number" in fit(f"data {COLUMNS}")


def test_a_table_that_is_not_there_is_refused(fit):
    save(TABLE)
    assert "holds one table" in fit(f"data {COLUMNS} --table 2")
