"""Blocks side by side, files without a header, and panels: each gives the result of its clean twin."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from clean import COLUMNS, QUICK, assert_clean, assert_same, warned
from hypothesis import given, settings
from hypothesis import strategies as st
from market import TABLE
from reader import notes, remedies
from writers import dta, parquet, xls, xlsx

PRICES, VOLUMES = TABLE[["Date", "Close"]][:390], TABLE[["Date", "Volume"]].drop([0, 1, 2, 40, 41, 200])
GAP = pd.DataFrame({"": [None]})
SECONDS = (TABLE["Date"] - pd.Timestamp(0)).dt.days * 86_400
TWINS = {}


def beside(*blocks):
    return pd.concat([block.reset_index(drop=True) for block in blocks], axis=1)


def save(table, header=None, file="data", **options):
    text = table.to_csv(index=False, header=header is None, float_format="%.15g", **options)
    Path(file).write_text((header or "") + text)


def twin(fit, prices=PRICES, volumes=VOLUMES):
    """The fit of the same values in a plain table. Many tests have the same one."""
    save(prices.merge(volumes, how="outer"), file="twin")
    if (contents := Path("twin").read_bytes()) not in TWINS:
        TWINS[contents] = fit(f"twin {COLUMNS}")
    return TWINS[contents]


BLOCKS = beside(PRICES, GAP, VOLUMES)
TIGHT = beside(PRICES, VOLUMES)
SHAPES = {
    "blank column": (BLOCKS, None, COLUMNS),
    "no blank column": (TIGHT, None, COLUMNS),
    "one newest first": (beside(PRICES, GAP, VOLUMES[::-1]), None, COLUMNS),
    "both newest first": (beside(VOLUMES[::-1], PRICES[::-1]), None, COLUMNS),
    "a further block": (beside(TABLE[["Date", "Vol"]][50:90], GAP, BLOCKS), None, COLUMNS),
    "dates to the right": (beside(PRICES.iloc[:, ::-1], GAP, VOLUMES.iloc[:, ::-1]), None, COLUMNS),
    "numbered titles": (TIGHT, "Date,Close,Date.1,Volume\n", COLUMNS),
    "titles by series": (TIGHT, "close_date,Close,volume_date,Volume\n", COLUMNS),
    "blank titles": (TIGHT, ",Close,,Volume\n", COLUMNS),
    "the repeated title given": (BLOCKS, None, f"{COLUMNS} --date Date"),
    "names over the dates": (BLOCKS, "A Index,,,B Index,\n", "--price 'A Index' --proxy 'B Index'"),
    "names over the titles": (BLOCKS, "A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n", "--price A --proxy 'B PX_LAST'"),
    "positions": (BLOCKS, "Date,PX_LAST,,Date,PX_LAST\n", "--price 2 --proxy 5"),
    "no header": (TIGHT, "", "--price 2 --proxy 4"),
}


@pytest.mark.parametrize("name", SHAPES)
def test_each_block_goes_by_its_own_dates(fit, name):
    table, header, options = SHAPES[name]
    save(table, header)
    result, expected = fit(f"data {options} {QUICK}"), twin(fit)
    assert_same(result, expected)
    assert result["rows"] | {"not_data": 0} == expected["rows"] and warned(result) == ""


@pytest.mark.parametrize("write", [xlsx, xls])
def test_blocks_in_a_workbook(fit, write):
    write(f"data.{write.__name__}", beside(PRICES[::-1], GAP, VOLUMES))
    assert_same(fit(f"data.{write.__name__} {COLUMNS}"), twin(fit))


@pytest.mark.parametrize("form", ["%Y%m%d", "%d/%m/%Y"])
def test_a_much_shorter_block_padded_with_errors(fit, form):
    save(beside(PRICES[:100], VOLUMES), "Date,Close,,Volume\n", na_rep="#N/A N/A", date_format=form)
    result = fit(f"data {COLUMNS}")
    assert_same(result, twin(fit, PRICES[:100]))
    assert result["rows"]["not_data"] == 0


@settings(max_examples=5)
@given(st.sets(st.integers(0, 149), max_size=20), st.sets(st.integers(0, 149), max_size=20), st.booleans())
def test_blocks_with_any_holidays_are_joined_by_date(fit, first, second, backwards):
    prices, volumes = TABLE[["Date", "Close"]][:150].drop(first), TABLE[["Date", "Volume"]][:150].drop(second)
    save(beside(prices, volumes[::-1] if backwards else volumes))
    assert_same(fit(f"data {COLUMNS}"), twin(fit, prices, volumes))


def test_a_block_whose_dates_cannot_be_read_does_not_borrow_the_others(fit):
    save(beside(PRICES, VOLUMES.assign(Date=VOLUMES["Date"].dt.strftime("%G-W%V-%u"))))
    assert "'1999-W22-5' is not a date" in fit(f"data {COLUMNS}")


def test_repeated_titles_are_refused_with_their_positions(fit):
    save(BLOCKS, "Date,Last,,Date,Last\n")
    assert "position of one: 2 or 5" in fit("data --price Last --proxy 5")


@pytest.mark.parametrize(
    "other",
    [TABLE["Date"] + pd.offsets.MonthEnd(), TABLE["Date"].where(TABLE.index % 60 == 0) - pd.Timedelta(days=9)],
    ids=["expiry", "dividend"],
)
def test_a_further_date_that_describes_the_row_starts_no_block(fit, other):
    save(beside(TABLE[["Date", "Close"]], other.rename("Ex date"), TABLE["Volume"]))
    assert_clean(fit(f"data {COLUMNS}"))


def test_dates_that_may_or_may_not_start_a_block_are_refused_until_the_option_settles_it(fit):
    later = TABLE["Date"] + pd.offsets.BDay(2)
    save(beside(TABLE[["Date", "Close"]], later.rename("Value date"), TABLE["Volume"]))
    assert remedies(fit(f"data {COLUMNS}")) == ["--date 1", "--date 1,3"]
    for name in ("Date", "1"):
        assert_clean(fit(f"data {COLUMNS} --date {name}"))
    assert_same(
        fit(f"data {COLUMNS} --date 1,3"),
        twin(fit, TABLE[["Date", "Close"]], TABLE.assign(Date=later)[VOLUMES.columns]),
    )


LATER = TABLE["Date"] + pd.offsets.BDay(2)


def test_the_forms_that_settle_two_columns_of_dates_fit_the_series_and_the_files(fit):
    save(beside(TABLE[["Date", "Volume"]], LATER.rename("AsOf"), TABLE["Close"]))
    assert remedies(fit(f"data {COLUMNS}")) == ["--date 1", "--date 3,1"]
    assert remedies(fit("data --price Close")) == ["--date 1", "--date 3"]
    save(beside(TABLE[["Date", "Vol"]], LATER.rename("AsOf"), TABLE["Volume"]))
    save(TABLE[["Close", "Date"]], file="prices")
    by_row, by_block = remedies(fit(f"prices data {COLUMNS}"))
    assert_clean(fit(f"prices data {COLUMNS} {by_row}"))
    expected = twin(fit, TABLE[["Date", "Close"]], TABLE.assign(Date=LATER)[VOLUMES.columns])
    assert_same(fit(f"prices data {COLUMNS} {by_block}"), expected)


def test_a_title_that_two_columns_of_dates_share_does_not_choose_between_them(fit):
    save(beside(TABLE["Date"], LATER, TABLE[["Close", "Volume"]]))
    assert remedies(fit(f"data {COLUMNS} --date Date")) == ["--date 1", "--date 2"]
    assert_clean(fit(f"data {COLUMNS} --date 1"))


@pytest.mark.parametrize("gap", [[], [GAP]], ids=["tight", "blank column"])
@pytest.mark.parametrize(
    "other",
    [
        TABLE["Date"].shift(),
        LATER.where(TABLE.index != 70),
        LATER.where(TABLE.index != 70, TABLE["Date"]),
        TABLE["Date"].dt.strftime("%m/%d/%Y"),
        LATER,
    ],
    ids=["previous", "one blank", "one same day", "another spelling", "later"],
)
def test_dates_of_the_row_never_move_a_series(fit, other, gap):
    columns = [other.rename("Settled"), TABLE["Volume"]]
    for order in (columns, columns[::-1]):
        save(beside(TABLE[["Date", "Close"]], *gap, *order))
        result = fit(f"data {COLUMNS}")
        if other is LATER and isinstance(result, str):
            result = fit(f"data {COLUMNS} {remedies(result)[0]}")
        assert_same(result, twin(fit, TABLE[["Date", "Close"]], TABLE[["Date", "Volume"]]))
        assert warned(result) == ""


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y%m%d"])
@pytest.mark.parametrize("volumes", [VOLUMES, TABLE[["Date", "Volume"]][3:], VOLUMES[:390][::-1]])
def test_blocks_under_other_titles_go_by_their_shape_and_say_so(fit, volumes, form):
    save(beside(PRICES, volumes), "SPX_dt,Close,VOL_dt,Volume\n", date_format=form)
    result = fit(f"data {COLUMNS}")
    assert_same(result, twin(fit, PRICES, volumes))
    assert "is read by its own dates, in column 3" in notes(price="Close", proxy="Volume") and warned(result) == ""


def test_a_flawed_block_under_another_title_is_not_passed_over_in_silence(fit):
    save(beside(TABLE[["Date", "Close"]], pd.concat([VOLUMES[:50], VOLUMES[49:]])), "Date,Close,VOL_dt,Volume\n")
    assert "column 3 ('VOL_dt') have different dates" in fit(f"data {COLUMNS}")


def test_one_column_of_dates_for_two_blocks_gets_a_warning(fit):
    save(beside(TABLE[["Date", "Close"]], GAP, VOLUMES), "Date,Close,,Date2,Volume\n")
    assert "seems to have its own in column 4" in warned(fit(f"data {COLUMNS} --date Date"))


STAMPS = {
    "seconds": SECONDS,
    "seconds at the close": SECONDS + 57_600 + TABLE.index % 7,
    "milliseconds": SECONDS * 10**3,
    "microseconds": SECONDS * 10**6,
    "seconds as a spreadsheet shows them": SECONDS.map("{:,}".format),
    "nanoseconds": SECONDS * 10**9,
    "days of R": SECONDS // 86_400,
    "days of Stata": SECONDS // 86_400 + 3653,
    "days of Excel": SECONDS // 86_400 + 25_569,
    "digits": TABLE["Date"].dt.strftime("%Y%m%d"),
    "text": TABLE["Date"].dt.strftime("%d.%m.%Y"),
}


@pytest.mark.parametrize("name", STAMPS)
def test_a_file_without_a_header_is_put_in_order_by_its_stamps(fit, name):
    save(TABLE.assign(Date=STAMPS[name])[::-1], "")
    assert_clean(fit(f"data --price 2 --proxy 4 {QUICK}"))


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("", {"sep": ";", "decimal": ","}),
        ("", {"sep": " "}),
        ("Exported prices\nRows,400\n\n", {}),
        ("Day,Close,Vol,Volume\n", {}),
        ("Title\nDay,10107,14593,93436\n", {}),
    ],
)
def test_positions_lose_no_row(fit, header, options):
    save(TABLE, header, **options)
    assert_clean(fit(f"data --price 2 --proxy 4 {QUICK}"))


def test_positions_without_dates_and_with_a_key_in_front(fit):
    save(TABLE[["Close", "Volume"]], "")
    assert_clean(fit(f"data --price 1 --proxy 2 {QUICK}"), period=None)
    assert "give their positions" in fit(f"data {COLUMNS}")
    assert "no column '3'" in fit("data --price 1 --proxy 3")
    save(beside(pd.Series([10107] * 400), TABLE.assign(Date=SECONDS)[::-1]), "")
    assert_clean(fit(f"data --price 3 --proxy 5 {QUICK}"))


def test_a_spoilt_first_row_is_no_header(fit):
    save(TABLE.assign(Date=SECONDS, Close=["about 1000", *TABLE["Close"][1:]]), "")
    assert "line 1, column '2': 'about 1000' is not a number" in fit("data --price 2 --proxy 4")


def test_a_number_that_is_a_title_names_its_column(fit):
    save(TABLE, "date,10107,14593,93436\n")
    assert_clean(fit(f"data --price 10107 --proxy 93436 {QUICK}"))
    save(TABLE, "0,1,2,3\n")
    assert "1 is taken as the title of column 2" in notes(price="1", proxy="3")


def test_numbers_of_the_size_of_stamps_are_not_taken_for_them(fit):
    save(TABLE.drop(columns="Date").assign(Shares=2 * 10**9 - 1001 * TABLE.index, Row=20_400 - TABLE.index))
    assert_clean(fit(f"data {COLUMNS} --date none"), period=None)
    assert "has no dates" in fit(f"data {COLUMNS}")
    save(TABLE.drop(columns="Date").assign(Turnover=60 * (2_000_000 + TABLE["Volume"] % 977)))
    assert_clean(fit(f"data {COLUMNS}"), period=None)


@pytest.mark.parametrize(
    ("title", "stamps"),
    [
        ("DlyCalDt", STAMPS["digits"]),
        ("closeTime", STAMPS["seconds at the close"]),
        ("", STAMPS["seconds at the close"]),
        ("updated_at", SECONDS.map("{:.18e}".format)),
    ],
)
def test_numeric_dates_under_any_title_put_the_rows_in_order(fit, title, stamps):
    save(beside(stamps.rename(title), TABLE[["Close", "Volume"]])[::-1])
    assert_clean(fit(f"data {COLUMNS}"))


def test_a_header_that_is_one_name_short_for_no_known_reason_says_so(fit):
    save(TABLE, "Date,Close,Volume\n")
    assert "header may lack a name" in fit(f"data {COLUMNS}")


def test_the_row_names_of_r_need_no_title_in_any_order(fit):
    TABLE[::-1].to_csv("data", sep=" ", index_label=False)
    assert_clean(fit(f"data {COLUMNS}"))


def panel(**keys):
    """The market is the last series. Others have its volumes backwards."""
    combinations = pd.MultiIndex.from_product(keys.values(), names=keys).to_frame().to_dict("records")
    other = TABLE.assign(Volume=TABLE["Volume"].to_numpy()[::-1])
    return pd.concat([other.assign(**each) for each in combinations[:-1]] + [TABLE.assign(**combinations[-1])])


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({"Symbol": [".AAB", ".AAA"]}, "--where Symbol=.AAA"),
        ({"Symbol": ["AAB", "AAA"]}, "--where symbol=aaa"),
        ({"Symbol": ["aaa", "AAA"]}, "--where Symbol=AAA"),
        ({"Name": ["Acme", "Acme, Inc."]}, "--where 'Name=Acme, Inc.'"),
        ({"PERMNO": [14593, 10107]}, "--where PERMNO=10107"),
        ({"PERMNO": ["14593.0", "10107.0"]}, "--where PERMNO=10107"),
        ({"PERMNO": [14593, 10107]}, "--where PERMNO=10107.0"),
        ({"gvkey": ["001690", "001004"]}, "--where gvkey=1004"),
        ({"gvkey": [1690, 1004]}, "--where gvkey=001004"),
        ({"cusip": ["100000", "1E5"]}, "--where cusip=1E5"),
        ({"Kennung": [1, 2]}, "--where 5=2"),
        ({"Venue": ["X", "Y"], "Line": [1, 2]}, "--where Venue=Y --where Line=2"),
        ({"Venue": ["X", "Y"], "Line": [1, 2]}, "--where Venue=Y,Line=2"),
    ],
)
def test_one_series_of_a_panel(fit, keys, options):
    table = panel(**keys)
    save(table.sort_values("Date", kind="stable"))
    result, (title, values) = fit(f"data {COLUMNS} {options}"), next(iter(keys.items()))
    assert_clean(result)
    assert (result["rows"]["read"], result["rows"]["other_series"]) == (400, len(table) - 400)
    shown = ", ".join(str(value).removesuffix(".0") for value in values)
    assert f"by the column {title!r}: {shown}. Choose one, as in --where" in fit(f"data {COLUMNS}")


@pytest.mark.parametrize("write", [xls, dta, parquet])
def test_a_panel_keyed_by_a_float(fit, write):
    write(file := f"data.{write.__name__}", panel(permno=[14593.0, 10107.0]))
    assert_clean(fit(f"{file} {COLUMNS} --where permno=10107"))
    assert "'permno': 14593, 10107" in fit(f"{file} {COLUMNS}")


def test_a_panel_joins_a_plain_file(fit):
    save(panel(PERMNO=[1, 2]).drop(columns="Close"))
    save(TABLE[["Date", "Close"]], file="prices")
    assert_clean(fit(f"prices data {COLUMNS} --where PERMNO=2"))
    assert "by the column 'PERMNO'" in fit(f"prices data {COLUMNS}")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--where Venue=Z", "no row with Venue=Z.*one of: X, Y"),
        ("--where Venu=X", "Did you mean 'Venue'"),
        ("--where Venue=X", "by the column 'Line': 1, 2. Add a condition"),
        ("--where Venue=X --where Venue=Y", "names a column twice"),
        ("--where Venue!=X", "takes COL=VALUE"),
        ("--where Venue=Y --where Line=2", "no row with Venue=Y and Line=2 together"),
    ],
)
def test_a_wrong_condition_is_refused(fit, options, message):
    save(panel(Venue=["X", "Y"], Line=[1, 2])[:1200])
    assert re.search(message, fit(f"data {COLUMNS} {options}"))


def test_a_key_that_changes_without_a_repeated_date_gets_a_note(fit):
    save(TABLE.assign(Ticker=np.where(TABLE.index < 200, "FB", "META")))
    assert_clean(fit(f"data {COLUMNS}"))
    assert "'Ticker' has the values FB, META" in notes(price="Close", proxy="Volume")


def test_a_panel_without_dates_is_refused_until_an_option_settles_it(fit):
    other = TABLE.assign(Ticker="C", Close=TABLE["Close"].to_numpy()[::-1])
    save(pd.concat([TABLE.assign(Ticker="A & B"), other]).drop(columns="Date"))
    one, both = remedies(fit(f"data {COLUMNS}"))
    assert_clean(fit(f"data {COLUMNS} {one}"), period=None)
    assert fit(f"data {COLUMNS} --method simple {both}")["observations"] == 799
