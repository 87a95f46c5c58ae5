"""Receipts, on a chain of three small files: first → second → third."""

import hashlib
import os
import shutil
import time

import pytest
from edits import edit, set_aside

from bns.errors import BNSError
from bns.files import write_text
from bns.provenance import checksum_cache, receipts
from bns.provenance.audit import Audit
from bns.provenance.job_records import recorded_job
from bns.provenance.output_records import CHANGED, UNRECORDED, OutputRecords
from bns.provenance.stale_outputs import clear, screen


def make(home, name, text, *reads, config_hash=""):
    with recorded_job(home, reads, config_hash):
        write_text(home / name, text)


def screened(home, *expected, config_hash="seed 1"):
    return screen(OutputRecords(home.parent), expected, {"a": config_hash})


@pytest.fixture
def home(tmp_path):
    home = tmp_path / "results/a"
    make(home, "first", "1", config_hash="seed 1")
    make(home, "second", "2", "first")
    make(home, "third", "3", "second")
    return home


def test_a_receipt_has_what_the_job_read_and_wrote_despite_an_edit_before_its_end(home):
    with recorded_job(home, ["first"]):
        write_text(home / "fourth", "4")
        edit(home / "fourth")
    first, fourth = (hashlib.sha256(text).hexdigest() for text in (b"1", b"4"))
    receipt = receipts.load(home.parent, "a/fourth")
    assert (receipt.sha256, receipt.read, receipt.config_hash) == (fourth, {"a/first": first}, "seed 1")
    assert screened(home).faults == {"a/fourth": CHANGED}


def test_an_input_that_changes_while_it_is_read_gives_no_output(home):
    with pytest.raises(BNSError, match="a/first has changed"), recorded_job(home, ["first"]):
        edit(home / "first")
        write_text(home / "fourth", "4")
    assert not (home / "fourth").exists() and receipts.load(home.parent, "a/fourth") is None


def test_an_edit_is_named_as_the_cause_of_a_failure(home):
    with pytest.raises(BNSError, match="a/first has changed"), recorded_job(home, ["first"]):
        (home / "first").write_text("one")
        int((home / "first").read_text())


def test_no_file_gets_its_name_before_its_receipt(home, monkeypatch):
    order, replace = [], os.replace
    monkeypatch.setattr(os, "replace", lambda source, target: order.append(target.name) or replace(source, target))
    make(home, "fourth", "4")
    assert order == ["fourth.receipt", "fourth"]


def test_a_job_sets_aside_what_it_would_overwrite_and_keeps_each_version(home):
    for text in ("mine", "mine too", "and mine"):
        (home / "third").write_text(text)
        make(home, "third", "3", "second")
    assert {file.read_text() for file in home.parent.glob("_set_aside/*/a/third")} == {"mine", "mine too", "and mine"}


def test_a_touch_and_a_copy_are_no_edits(home, tmp_path):
    (home / "first").touch()
    copy = shutil.copytree(home, tmp_path / "elsewhere/a", copy_function=shutil.copy)
    for folder in (home, copy):
        assert (screened(folder).faults, screened(folder).outdated) == ({}, [])


def test_an_unchanged_file_is_read_once_and_an_edit_of_the_same_size_and_time_shows(home, monkeypatch):
    time.sleep(0.1 if (home / "third").stat().st_ctime_ns % 10**9 else 2.1)
    screened(home)
    read, checksum = [], checksum_cache.checksum
    monkeypatch.setattr(checksum_cache, "checksum", lambda file: read.append(file.name) or checksum(file))
    monkeypatch.setattr(checksum_cache, "_in_memory", {})  # as in the next run
    edit(home / "second")
    assert screened(home).faults == {"a/second": CHANGED}
    assert read == ["second"]


def test_what_goes_back_to_a_rebuilt_input_is_outdated_and_is_no_edit(home, tmp_path):
    make(home, "first", "one", config_hash="seed 1")
    with pytest.raises(BNSError, match="second was made from another version of a/first"):
        make(home, "fourth", "4", "first", "second")
    audit = Audit(home.parent)
    audit.check_unfinished("a")
    assert set(audit.problems) == {"a/second", "a/third"}
    clear(OutputRecords(home.parent), screened(home))
    assert [file.name for file in home.glob("[!.]*")] == ["first"] and not set_aside(tmp_path)


def test_what_an_earlier_config_derived_is_removed_unless_it_was_edited(home, tmp_path):
    (home / "third").write_text("mine")
    clear(OutputRecords(home.parent), screened(home, config_hash="seed 2"))
    assert not list(home.glob("[!.]*")) and set_aside(tmp_path) == {"a/third": b"mine"}


@pytest.mark.parametrize("fate", ["lost", "truncated", "edited", "swapped"])
def test_a_file_without_a_sound_receipt_is_neither_used_nor_lost(home, tmp_path, fate):
    receipt = receipts.location(home.parent, "a/third")
    (home / "third").write_text("2")
    if fate == "lost":
        receipt.unlink()
    elif fate == "truncated":
        receipt.write_text(receipt.read_text()[:20])
    elif fate == "edited":
        old, new = (hashlib.sha256(text).hexdigest() for text in (b"3", b"2"))
        receipt.write_text(receipt.read_text().replace(old, new))
    else:
        shutil.copy(receipts.location(home.parent, "a/second"), receipt)
    with pytest.raises(BNSError, match=f"third {UNRECORDED}"):
        make(home, "fourth", "4", "third")
    clear(OutputRecords(home.parent), screened(home, "a/third"))
    assert set_aside(tmp_path) == {"a/third": b"2"}
