"""Workbooks, the files of statistics programs, and archives."""

import bz2
import gzip
import lzma
import re
import sqlite3
import tarfile
import zipfile
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray as xr
from clean import COLUMNS, assert_clean, assert_same
from market import TABLE
from writers import archive, dta, ods, parquet, r_frame, r_object, rda, rds, xls, xlsx

from bns.data import limits

CSV = TABLE.to_csv(index=False)
DAYS = (TABLE["Date"] - pd.Timestamp(0)).dt.days.to_numpy()
TOKYO = DAYS * 86_400.0 - 9 * 3600  # its midnights
DATES, TEXTS = r_object(DAYS * 1.0, class_=["Date"]), TABLE["Date"].astype(str).tolist()
NEWEST_FIRST = TABLE[::-1]


def r_matrix(rows=None, **attributes):
    names = r_object([r_object(rows) if rows else b"\0\0\0\xfe", r_object(["Close", "Volume"])])
    return r_object(TABLE[["Close", "Volume"]].to_numpy().T.ravel(), dim=[400, 2], dimnames=names, **attributes)


def packed(write, pack):
    def both(file):
        write(inner := Path(file).stem)
        pack(file, Path(inner).read_bytes())

    return both


def zipped(file, data):
    clutter = {"folder/": "", "__MACOSX/folder/._data": "x", "folder/.DS_Store": "x"}
    archive(file, {f"folder/{Path(file).stem}": data} | clutter)


def gzipped(file, data):
    Path(file).write_bytes(gzip.compress(data))


WRITERS = {
    "data.xls": xls,
    "strict.xlsx": lambda file: xlsx(file, strict=True),
    "data.ods": ods,
    "version-10.dta": dta,
    "version-14.DTA": lambda file: dta(file, version=118, convert_dates={"Date": "tc"}),
    "unformatted-dates.dta": lambda file: dta(file, TABLE.assign(Date=DAYS + 3653), convert_dates={}),
    "data.parquet": NEWEST_FIRST.to_parquet,
    "index.parquet": NEWEST_FIRST.set_index("Date").to_parquet,
    "unnamed-index.parquet": NEWEST_FIRST.set_index("Date").rename_axis(None).tz_localize("Asia/Tokyo").to_parquet,
    "periods.parquet": TABLE.set_index("Date").to_period("D").to_parquet,
    "two-levels.parquet": pd.concat({"A": TABLE.set_index("Date")}, axis=1).swaplevel(axis=1).to_parquet,
    "decimals.parquet": TABLE.assign(
        Date=TABLE["Date"].dt.date, Close=TABLE["Close"].astype(str).map(Decimal)
    ).to_parquet,
    "data.rds": lambda file: rds(file, r_frame(Date=DATES), gzip.compress),
    "factor.rds": lambda file: rds(
        file, r_frame(Date=r_object(np.arange(400, 0, -1), levels=TEXTS[::-1], class_=["factor"])), bz2.compress
    ),
    "POSIXct.rds": lambda file: rds(
        file, r_frame(Date=r_object(TOKYO, class_=["POSIXct", "POSIXt"], tzone=["Asia/Tokyo"])), lzma.compress
    ),
    "integer64.rds": lambda file: rds(
        file, r_frame(Date=DATES, Volume=r_object(TABLE["Volume"].to_numpy().view(float), class_=["integer64"]))
    ),
    "bare-days.rds": lambda file: rds(file, r_frame(id=r_object(DAYS))),
    "matrix.rds": lambda file: rds(file, r_matrix(TEXTS)),
    "zoo.rds": lambda file: rds(file, r_matrix(index=DATES, class_=["zoo"])),
    "xts.rds": lambda file: rds(file, r_matrix(index=r_object(TOKYO, tzone=["Asia/Tokyo"]), class_=["xts", "zoo"])),
    "data.rda": lambda file: rda(file, note=r_object(["mine"]), prices=r_frame(Date=DATES)),
    "vectors.RData": lambda file: rda(
        file, Date=DATES, **{name: r_object(TABLE[name].to_numpy()) for name in ("Close", "Volume")}
    ),
    "data.csv.zip": lambda file: zipped(file, CSV),
    "data.csv.gz.zip": lambda file: zipped(file, gzip.compress(CSV.encode())),
    "data.xlsx.zip": packed(xlsx, zipped),
    "data.dta.gz": packed(dta, gzipped),
    "data.nc.gz": packed(lambda file: TABLE.set_index("Date").to_xarray().to_netcdf(file), gzipped),
    "data.csv.bz2": lambda file: Path(file).write_bytes(bz2.compress(CSV.encode(), 1)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_clean_result_or_says_that_it_is_cut_short(fit, name):
    WRITERS[name](name)
    assert_clean(fit(f"{name} {COLUMNS}"))
    whole = Path(name).read_bytes()
    Path(name).write_bytes(whole[: len(whole) // 2])
    assert "damaged" in fit(f"{name} {COLUMNS}")


@pytest.mark.parametrize(
    "name", ["data.xls", "strict.xlsx", "data.ods", "version-10.dta", "data.parquet", "data.rds", "data.csv.gz.zip"]
)
@pytest.mark.parametrize(("limit", "value"), [("MAX_ROWS", 300), ("MAX_BYTES", 6000)])
def test_the_limits_hold_in_each_format(fit, monkeypatch, name, limit, value):
    WRITERS[name](name)
    monkeypatch.setattr(limits, limit, value)
    assert "past the limit" in fit(f"{name} {COLUMNS}")


def test_a_small_spreadsheet_that_repeats_its_rows_without_end_is_refused(fit):
    ods("data.ods", TABLE[:2], repeats=10**9)
    assert "past the limit" in fit(f"data.ods {COLUMNS}")


@pytest.mark.parametrize("write", [xls, ods, xlsx])
def test_a_cell_that_is_shown_in_percent_is_right_with_the_flag_and_without(fit, write):
    TABLE.to_csv("twin")
    write(file := f"data.{write.__name__}", TABLE.assign(Vol=TABLE["Vol"] / 100), percent=["Vol"])
    twin = fit("twin --price Close --volatility Vol --percent")
    for flag in ("", "--percent"):
        assert_same(fit(f"{file} --price Close --volatility Vol {flag}"), twin)


@pytest.mark.parametrize("write", [xls, ods, dta, parquet])
def test_a_missing_value_is_missing(fit, write):
    table = TABLE.assign(Volume=TABLE["Volume"].mask(TABLE.index == 50))
    table.to_csv("twin")
    write(file := f"data.{write.__name__}", table)
    assert_same(fit(f"{file} {COLUMNS}"), fit(f"twin {COLUMNS}"))


def test_a_labelled_key_in_stata_answers_to_its_label_and_its_code(fit):
    panel = pd.concat([TABLE.assign(firm=7), TABLE.assign(firm=8, Volume=1)])
    dta("data.dta", panel, value_labels={"firm": {7: "Acme", 8: "Other"}})
    assert "'firm': Acme, Other" in fit(f"data.dta {COLUMNS}")
    for value in ("Acme", "7"):
        assert_clean(fit(f"data.dta {COLUMNS} --where firm={value}"))


def test_a_panel_in_netcdf_is_chosen_along_its_dimension(fit):
    cube = TABLE.set_index("Date").to_xarray()
    xr.concat([cube * 0, cube], pd.Index([7, 8], name="firm")).to_netcdf("data.nc")
    assert "--where" in fit(f"data.nc {COLUMNS}")
    assert_clean(fit(f"data.nc {COLUMNS} --where firm=8"))


def test_netcdf_goes_by_the_exact_name_and_by_the_dates_of_its_dimension(fit):
    table = TABLE.assign(close=1.0, settle_date=TABLE["Date"] + pd.offsets.BDay(2))
    table.set_index("Date").rename_axis("time").to_xarray().to_netcdf("data.nc")
    assert_clean(fit(f"data.nc {COLUMNS}"))


def test_a_path_in_netcdf_has_one_variance_more_than_returns_and_may_be_in_percent(fit):
    returns = np.log(TABLE["Close"]).diff()
    TABLE.assign(x=returns).to_csv("twin", columns=["x", "Vol"], index=False)
    xr.Dataset({"x": ("step", returns[1:]), "Vol": ("time", TABLE["Vol"], {"units": "%"})}).to_netcdf("data.nc")
    options = "--returns x --volatility Vol --intervals robust"
    assert_same(fit(f"data.nc {options}"), fit(f"twin {options} --percent-only variance"))


def test_two_columns_of_one_name_in_an_r_file_need_a_position(fit):
    columns = [DATES, *(r_object(TABLE[name].to_numpy()) for name in ("Close", "Vol", "Volume"))]
    rds("data.rds", r_object(columns, names=["Date", "Close", "Close", "Volume"], class_=["data.frame"]))
    assert "position of one: 2 or 3" in fit(f"data.rds {COLUMNS}")


def test_several_data_frames_in_an_r_file_need_a_choice(fit):
    rda("data.rda", first=r_frame(Volume=DATES), second=r_frame(Date=DATES))
    assert "--sheet with one of: first, second" in fit(f"data.rda {COLUMNS}")
    assert_clean(fit(f"data.rda {COLUMNS} --sheet second"))


def test_midnights_that_r_saved_without_their_zone_are_refused(fit):
    rds("data.rds", r_frame(Date=r_object(TOKYO, class_=["POSIXct", "POSIXt"], tzone=[""])))
    assert re.search("a day off.*--timezone Asia/Tokyo", fit(f"data.rds {COLUMNS}"))
    assert_clean(fit(f"data.rds {COLUMNS} --timezone Asia/Tokyo"))


def test_a_workbook_with_an_extension_gives_no_warning_of_the_library(fit, recwarn):
    xlsx("plain", TABLE)
    extension = b'<extLst><ext uri="{78C0D931-6437-407d-A8EE-F0AAD7539E65}"/></extLst></worksheet>'
    with zipfile.ZipFile("plain") as plain, zipfile.ZipFile("data.xlsx", "w") as extended:
        for name in plain.namelist():
            extended.writestr(name, plain.read(name).replace(b"</worksheet>", extension))
    assert_clean(fit(f"data.xlsx {COLUMNS}"))
    assert not [each for each in recwarn if "openpyxl" in each.filename]


def database(file):
    with closing(sqlite3.connect(file)) as connection:
        TABLE.to_sql("prices", connection)


def tar(file):
    with tarfile.open(file, "w:gz") as out:
        out.addfile(tarfile.TarInfo("data.csv"))


OTHER_KINDS = {
    "data.pdf": (lambda file: Path(file).write_bytes(b"%PDF-1.7\n" + np.random.default_rng(0).bytes(5000)), "not text"),
    "data.mat": (lambda file: scipy.io.savemat(file, {"x": 1}), "not text"),
    "data.sqlite": (database, "not text"),
    "data.pkl": (TABLE.to_pickle, "not text"),
    "data.feather": (TABLE.to_feather, "not text"),
    "data.tar.gz": (tar, "not text"),
    "workbook.csv": (xlsx, "needs its usual suffix"),
    "text.xls": (TABLE.to_csv, "is its suffix not its format's"),
    "data.html": (TABLE.to_html, "no column 'Close'"),
    "two.zip": (lambda file: archive(file, {"a.csv": CSV, "b.csv": CSV}), "2 files: a.csv, b.csv"),
    "empty.zip": (lambda file: archive(file, {}), "no file"),
    "group.nc": (lambda file: TABLE.to_xarray().to_netcdf(file, group="prices"), "no variable 'Close'"),
    "model.rda": (lambda file: rda(file, model=r_object([DATES], class_=["lm"])), "holds no table"),
}


@pytest.mark.parametrize("file", OTHER_KINDS)
def test_another_kind_of_file_is_refused_in_plain_words(fit, file):
    write, cause = OTHER_KINDS[file]
    write(file)
    message = fit(f"{file} {COLUMNS}")
    assert cause in message and message.isascii() and message.strip().isprintable()
