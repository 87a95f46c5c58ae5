"""Each way to save a table gives the clean file's result."""

import gzip
import re
from pathlib import Path

import pandas as pd
import pytest
from clean import COLUMNS, EXPECTED, QUICK
from hypothesis import given
from hypothesis import strategies as st
from market import TABLE
from reader import remedies

import bns
from bns.data.tables.dates import parse_dates
from bns.data.tables.numbers import NumberColumn

CLEAN = TABLE.to_csv(index=False)
GERMAN = str.maketrans(".,", ",.")


def csv(table=TABLE, **options):
    return table.to_csv(index=False, **options)


def written(close, volume=str):
    return TABLE.assign(Close=TABLE["Close"].map(close), Volume=TABLE["Volume"].map(volume))


def with_holidays(mark):
    holidays = pd.DataFrame({"Date": pd.to_datetime(["1999-06-05", "2000-01-01"])})
    return csv(pd.concat([TABLE, holidays]).sort_values("Date"), na_rep=mark)


TEXTS = {
    "clean": CLEAN,
    "tabs": csv(sep="\t"),
    "semicolons and commas": csv(sep=";", decimal=",", date_format="%d.%m.%Y"),
    "thousands": csv(written("{:,.2f}".format, "{:,}".format)),
    "german thousands": csv(
        written(lambda x: f"{x:,.2f}".translate(GERMAN), lambda n: f"{n:,}".translate(GERMAN)), sep=";"
    ),
    "spaces and currency": csv(written(lambda x: f"${x:.2f}", lambda n: f"{n:,}".replace(",", "\u00a0"))),
    "suffixes": csv(written(str, lambda n: f"{n / 1e6:.2f}M" if n >= 1e6 else f"{n / 1e3:.0f}K")),
    "newest first": csv(TABLE[::-1], date_format="%m/%d/%Y"),
    "shuffled": csv(TABLE.sample(frac=1, random_state=1)),
    "title and footer": f"Daily prices, adjusted\nSource: me\n\n{CLEAN}\nEnd of report\n",
    "extra headers": CLEAN.replace("\n", "\nTicker,ABC,ABC,ABC\n,USD,%,shares\n", 1),
    "blank rows": CLEAN.replace("0\n", "0\n\n,,,\n"),
    "upper case": CLEAN.upper(),
    "old line ends": CLEAN.replace("\n", "\r"),
    "no dates": csv(TABLE.drop(columns="Date")),
    **{f"missing {mark}": with_holidays(mark) for mark in ("", ".", "NA", "null", "#N/A", "-")},
    **{
        f"dates {form}": csv(date_format=form)
        for form in ("%Y%m%d", "%d/%m/%y", "%b %d, %Y", "%d-%b-%y", "%Y/%m/%d 16:00", "%Y-%m-%dT00:00:00-05:00")
    },
}


def assert_clean(result):
    assert result["observations"] == 399, result
    assert result["estimates"] == pytest.approx(EXPECTED, rel=1e-10)


@pytest.mark.parametrize("name", TEXTS)
def test_text_as_people_save_it(fit, name):
    Path("data.csv").write_bytes(TEXTS[name].encode())
    assert_clean(fit(f"data.csv {COLUMNS}"))


@pytest.mark.parametrize(
    ("encoding", "title"),
    [
        ("utf-8-sig", "Clôture"),
        ("utf-16", "Clôture"),
        ("utf-16-be", "Clôture"),
        ("cp1252", "Clôture"),
        ("cp1252", "Último"),
        ("utf-32", "Clôture"),
        ("cp1250", "Zamknięcie"),
        ("cp1251", "Цена"),
        ("cp932", "調整後の終値"),
    ],
)
def test_encodings(fit, encoding, title):
    Path("data.csv").write_bytes(CLEAN.replace("Close", title).replace("\n", "\r\n").encode(encoding))
    assert_clean(fit(f"data.csv --price {title} --proxy volume {QUICK}"))


@pytest.mark.parametrize("price", ["£{:.2f}", "¥{:.2f}", "{:.2f}\xa0€"])
def test_currency_signs_as_a_western_excel_saves_them(fit, price):
    Path("data.csv").write_bytes(csv(written(price.format)).encode("cp1252"))
    assert_clean(fit(f"data.csv {COLUMNS}"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_overrules_the_option(fit, encoding):
    Path("data.csv").write_bytes(CLEAN.encode(encoding))
    assert_clean(fit(f"data.csv {COLUMNS} --date Date --encoding cp1252"))


def test_text_with_too_few_letters_to_tell_its_encoding_is_refused_until_it_is_named(fit):
    Path("data.csv").write_bytes(CLEAN.replace("Close", "終値").encode("cp932"))
    command = f"data.csv --price 終値 --proxy Volume {QUICK}"
    assert "--encoding" in fit(command)
    assert_clean(fit(f"{command} --encoding cp932"))


def test_a_first_letter_outside_ascii_far_down_is_read(fit):
    padded = TABLE.assign(Note="x" * 3000, Close=[*TABLE["Close"][:-1], f"{TABLE['Close'].iloc[-1]} €"])
    Path("data.csv").write_bytes(csv(padded).encode())
    assert_clean(fit(f"data.csv {COLUMNS}"))


def workbook(file):
    with pd.ExcelWriter(file) as book:
        pd.DataFrame({"Notes": ["none"]}).to_excel(book, sheet_name="About")
        TABLE.to_excel(book, sheet_name="Prices", index=False, startrow=3, startcol=1)


@pytest.mark.parametrize(
    ("file", "write"),
    [
        ("data.csv.gz", lambda file: Path(file).write_bytes(gzip.compress(CLEAN.encode("utf-16")))),
        ("data.zip", lambda file: TABLE.to_csv(file, index=False)),
        ("data.xlsx", workbook),
        ("data.nc", lambda file: TABLE[::-1].set_index("Date").to_xarray().to_netcdf(file)),
    ],
)
def test_containers(fit, file, write):
    write(file)
    assert_clean(fit(f"{file} {COLUMNS}"))
    Path(file).write_bytes(Path(file).read_bytes()[:2000])
    assert re.search("truncated|damaged|cannot be read|not text", fit(f"{file} {COLUMNS}"))


def test_an_open_order_of_day_and_month_is_refused_until_the_option_settles_it(fit):
    dates = pd.date_range("1980-01-01", periods=400, freq="MS")
    Path("data.csv").write_text(csv(TABLE.assign(Date=dates), date_format="%d/%m/%Y"))
    assert re.search("ambiguous.*--date-order dmy", fit(f"data.csv {COLUMNS}"))
    assert fit(f"data.csv {COLUMNS} --date-order dmy")["dt"] == 1 / 12
    assert_clean(fit(f"data.csv {COLUMNS} --date-order dmy --dt 1/250"))


def test_an_open_decimal_mark_is_refused_until_the_option_settles_it(fit):
    Path("data.csv").write_text(csv(written(lambda x: f"{x / 10:.3f}").drop(columns="Vol"), sep=";"))
    assert re.search(r"'100\.000' is ambiguous.*--decimal", fit(f"data.csv {COLUMNS}"))
    assert_clean(fit(f"data.csv {COLUMNS} --decimal point"))


@pytest.mark.parametrize("given", ["", "--missing=-77"])
@pytest.mark.parametrize("marks", [["-99.99"], ["-999", "-99.9"], ["0"], ["closed"], ["no trade", "n.v."]])
def test_the_remedy_for_marks_of_missing_values_names_them_and_keeps_those_given(fit, marks, given):
    marks = [*marks, "-77"] if given else marks
    holidays = pd.DataFrame({"Date": pd.date_range("1999-06-05", periods=len(marks), freq="7D"), "Close": marks})
    Path("data.csv").write_text(csv(pd.concat([TABLE, holidays])))
    (remedy,) = remedies(fit(f"data.csv {COLUMNS} {given}"))
    assert_clean(fit(f"data.csv {COLUMNS} {remedy}"))


def test_a_mark_in_single_precision_is_found_and_can_be_named(fit):
    returns = TABLE["Close"].pct_change().fillna(-99.99).astype("float32")
    TABLE.assign(r=returns).to_parquet("data.parquet")
    (remedy,) = remedies(fit("data.parquet --returns r --proxy Volume"))
    assert remedy == "--missing=-99.99"
    assert fit(f"data.parquet --returns r --proxy Volume {remedy} {QUICK}")["observations"] == 399


@given(st.lists(st.integers(-(10**11), 10**11), min_size=1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_amount_reads_back_in_any_locale(cents, marks):
    texts = [f"{each / 100:,.2f}".translate(str.maketrans(",.", marks)) for each in cents]
    column = NumberColumn(texts, str)
    assert column.parse(column.decimal_mark(None, None, False)).values.tolist() == [each / 100 for each in cents]


@given(
    st.lists(st.dates(pd.Timestamp("1900").date(), pd.Timestamp("2060").date()), min_size=1),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%B %d, %Y", "%a %d %b %Y"]),
)
def test_dates_are_read_rightly_or_refused_but_never_misread(dates, form):
    try:
        found = parse_dates([date.strftime(form) for date in dates], str, None).local
    except bns.InputError as error:
        assert "ambiguous" in str(error) and max(date.day for date in dates) <= 12
    else:
        assert found.astype("datetime64[D]").tolist() == dates
