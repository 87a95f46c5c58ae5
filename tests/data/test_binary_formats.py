"""Workbooks, the files of statistics programs, and archives. Each is known by its content, so none has a suffix."""

import bz2
import gzip
import lzma
import pickle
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
from writers import archive, ods, r_frame, r_object, rda, rds, xls, xlsx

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
        write(file)
        pack(file, Path(file).read_bytes())

    return both


def zipped(file, data):
    archive(file, {"folder/": "", "folder/data": data, "__MACOSX/folder/._data": "x", "folder/.DS_Store": "x"})


def gzipped(file, data):
    Path(file).write_bytes(gzip.compress(data))


def stata(file, table=NEWEST_FIRST, **options):
    table.to_stata(file, write_index=False, **{"convert_dates": {"Date": "td"}} | options)


WRITERS = {
    "xls": xls,
    "strict xlsx": lambda file: xlsx(file, strict=True),
    "ods": ods,
    "stata 10": stata,
    "stata 14": lambda file: stata(file, version=118, convert_dates={"Date": "tc"}),
    "stata, unformatted dates": lambda file: stata(file, TABLE.assign(Date=DAYS + 3653), convert_dates={}),
    "parquet": NEWEST_FIRST.to_parquet,
    "parquet, index": NEWEST_FIRST.set_index("Date").to_parquet,
    "parquet, unnamed index": NEWEST_FIRST.set_index("Date").rename_axis(None).tz_localize("Asia/Tokyo").to_parquet,
    "parquet, periods": TABLE.set_index("Date").to_period("D").to_parquet,
    "parquet, two levels": pd.concat({"A": TABLE.set_index("Date")}, axis=1).swaplevel(axis=1).to_parquet,
    "parquet, decimals": TABLE.assign(
        Date=TABLE["Date"].dt.date, Close=TABLE["Close"].astype(str).map(Decimal)
    ).to_parquet,
    "rds": lambda file: rds(file, r_frame(Date=DATES), gzip.compress),
    "rds, factor": lambda file: rds(
        file, r_frame(Date=r_object(np.arange(400, 0, -1), levels=TEXTS[::-1], class_=["factor"])), bz2.compress
    ),
    "rds, POSIXct": lambda file: rds(
        file, r_frame(Date=r_object(TOKYO, class_=["POSIXct", "POSIXt"], tzone=["Asia/Tokyo"])), lzma.compress
    ),
    "rds, integer64": lambda file: rds(
        file, r_frame(Date=DATES, Volume=r_object(TABLE["Volume"].to_numpy().view(float), class_=["integer64"]))
    ),
    "rds, bare days": lambda file: rds(file, r_frame(id=r_object(DAYS))),
    "rds, matrix": lambda file: rds(file, r_matrix(TEXTS)),
    "rds, zoo": lambda file: rds(file, r_matrix(index=DATES, class_=["zoo"])),
    "rds, xts": lambda file: rds(file, r_matrix(index=r_object(TOKYO, tzone=["Asia/Tokyo"]), class_=["xts", "zoo"])),
    "rda": lambda file: rda(file, note=r_object(["mine"]), prices=r_frame(Date=DATES)),
    "rda, vectors": lambda file: rda(
        file, Date=DATES, **{name: r_object(TABLE[name].to_numpy()) for name in ("Close", "Volume")}
    ),
    "zip of text": lambda file: zipped(file, CSV),
    "zip of gzip": lambda file: zipped(file, gzip.compress(CSV.encode())),
    "zip of xlsx": packed(xlsx, zipped),
    "gzip of stata": packed(stata, gzipped),
    "gzip of netcdf": packed(lambda file: TABLE.set_index("Date").to_xarray().to_netcdf(file), gzipped),
    "quick bzip2": lambda file: Path(file).write_bytes(bz2.compress(CSV.encode(), 1)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_clean_result_or_says_that_it_is_cut_short(fit, name):
    WRITERS[name]("data")
    assert_clean(fit(f"data {COLUMNS}"))
    whole = Path("data").read_bytes()
    Path("cut").write_bytes(whole[: len(whole) // 2])
    assert "damaged" in fit(f"cut {COLUMNS}")


@pytest.mark.parametrize("name", ["xls", "strict xlsx", "ods", "stata 10", "parquet", "rds", "zip of gzip"])
@pytest.mark.parametrize(("limit", "value"), [("MAX_ROWS", 300), ("MAX_BYTES", 6000)])
def test_the_limits_hold_in_each_format(fit, monkeypatch, name, limit, value):
    WRITERS[name]("data")
    monkeypatch.setattr(limits, limit, value)
    assert "past the limit" in fit(f"data {COLUMNS}")


def test_a_small_spreadsheet_that_repeats_its_rows_without_end_is_refused(fit):
    ods("data", TABLE[:2], repeats=10**9)
    assert "past the limit" in fit(f"data {COLUMNS}")


@pytest.mark.parametrize("write", [xls, ods, xlsx])
def test_a_cell_that_is_shown_in_percent_is_right_with_the_flag_and_without(fit, write):
    TABLE.to_csv("twin")
    write("data", TABLE.assign(Vol=TABLE["Vol"] / 100), percent=["Vol"])
    twin = fit("twin --price Close --volatility Vol --percent")
    for flag in ("", "--percent"):
        assert_same(fit(f"data --price Close --volatility Vol {flag}"), twin)


@pytest.mark.parametrize("write", [xls, ods, stata, lambda file, table: table.to_parquet(file)])
def test_a_missing_value_is_missing(fit, write):
    table = TABLE.assign(Volume=TABLE["Volume"].mask(TABLE.index == 50))
    table.to_csv("twin")
    write("data", table)
    assert_same(fit(f"data {COLUMNS}"), fit(f"twin {COLUMNS}"))


def test_a_labelled_key_in_stata_answers_to_its_label_and_its_code(fit):
    panel = pd.concat([TABLE.assign(firm=7), TABLE.assign(firm=8, Volume=1)])
    stata("data", panel, value_labels={"firm": {7: "Acme", 8: "Other"}})
    assert "'firm': Acme, Other" in fit(f"data {COLUMNS}")
    for value in ("Acme", "7"):
        assert_clean(fit(f"data {COLUMNS} --where firm={value}"))


def test_a_panel_in_netcdf_is_chosen_along_its_dimension(fit):
    cube = TABLE.set_index("Date").to_xarray()
    xr.concat([cube * 0, cube], pd.Index([7, 8], name="firm")).to_netcdf("data")
    assert "--where" in fit(f"data {COLUMNS}")
    assert_clean(fit(f"data {COLUMNS} --where firm=8"))


def test_several_data_frames_in_an_r_file_need_a_choice(fit):
    rda("data", first=r_frame(Volume=DATES), second=r_frame(Date=DATES))
    assert "--sheet with one of: first, second" in fit(f"data {COLUMNS}")
    assert_clean(fit(f"data {COLUMNS} --sheet second"))


def test_midnights_that_r_saved_without_their_zone_are_refused(fit):
    rds("data", r_frame(Date=r_object(TOKYO, class_=["POSIXct", "POSIXt"], tzone=[""])))
    assert re.search("a day off.*--timezone Asia/Tokyo", fit(f"data {COLUMNS}"))
    assert_clean(fit(f"data {COLUMNS} --timezone Asia/Tokyo"))


def test_a_workbook_with_an_extension_gives_no_warning_of_the_library(fit, recwarn):
    xlsx("plain", TABLE)
    extension = b'<extLst><ext uri="{78C0D931-6437-407d-A8EE-F0AAD7539E65}"/></extLst></worksheet>'
    with zipfile.ZipFile("plain") as plain, zipfile.ZipFile("data", "w") as extended:
        for name in plain.namelist():
            extended.writestr(name, plain.read(name).replace(b"</worksheet>", extension))
    assert_clean(fit(f"data {COLUMNS}"))
    assert not [each for each in recwarn if "openpyxl" in each.filename]


def database(file):
    with closing(sqlite3.connect(file)) as connection:
        TABLE.to_sql("prices", connection)


def tar(file):
    with tarfile.open(file, "w:gz") as out:
        out.addfile(tarfile.TarInfo("data.csv"))


def raw(start):
    return lambda file: Path(file).write_bytes(start + np.random.default_rng(0).bytes(5000))


KINDS = {
    "PDF": raw(b"%PDF-1.7\n"),
    "SAS data set": raw(bytes(12) + b"\xc2\xea\x81\x60\xb3\x14\x11\xcf"),
    "SPSS": raw(b"$FL2@(#) IBM SPSS"),
    "7z": raw(b"7z\xbc\xaf\x27\x1c"),
    "PNG": raw(b"\x89PNG\r\n\x1a\n"),
    "password": raw(b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le")),
    "binary file of an unknown kind": raw(b""),
    "line 1: a zero byte": lambda file: Path(file).write_text("\0" + CSV),
    "MATLAB": lambda file: scipy.io.savemat(file, {"x": 1}, appendmat=False),
    "HDF5": lambda file: TABLE.to_xarray().to_netcdf(file, group="prices"),
    "SQLite": database,
    "pickle": lambda file: Path(file).write_bytes(pickle.dumps(TABLE)),
    "Feather": TABLE.to_feather,
    "tar archive": tar,
    "JSON": TABLE.astype(str).to_json,
    "HTML": TABLE.to_html,
    "xlsb": lambda file: archive(file, {"[Content_Types].xml": "", "xl/workbook.bin": ""}),
    "2 files: a.csv, b.csv": lambda file: archive(file, {"a.csv": CSV, "b.csv": CSV}),
    "empty zip": lambda file: archive(file, {}),
    "model (object of class lm)": lambda file: rda(file, model=r_object([DATES], class_=["lm"])),
}


@pytest.mark.parametrize("kind", KINDS)
def test_another_kind_of_file_is_named(fit, kind):
    KINDS[kind]("data")
    message = fit(f"data {COLUMNS}")
    assert kind in message and message.isascii() and message.strip().isprintable()
