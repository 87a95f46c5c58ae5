"""Programs written against the release still run, and give its numbers."""

import re

import pytest
from pinning import RELEASE, differences, pinned, plain, rounds_like_the_release
from release_1 import commands, library


@pytest.mark.parametrize("part", library.PARTS, ids=lambda part: part.__name__)
def test_the_library_gives_the_released_numbers(part):
    assert list(differences(plain(part()), pinned("library")[part.__name__])) == []


def test_the_same_seeds_give_the_same_paths_bit_for_bit():
    if not rounds_like_the_release():
        pytest.skip("this machine rounds otherwise, so the paths are compared within a tolerance alone")
    found, expected = library.simulation(), pinned("library")["simulation"]
    assert [name for name in library.paths() if found[name]["bits"] != expected[name]["bits"]] == []


@pytest.mark.parametrize("part", commands.PARTS, ids=lambda part: part.__name__)
def test_the_commands_give_the_released_numbers(stored_study, part):
    assert list(differences(plain(part()), pinned("commands")[part.__name__])) == []


def test_the_programs_use_all_that_was_released():
    def words(*patterns):
        files = [file for pattern in patterns for file in RELEASE.glob(pattern)]
        return set(re.findall(r"[\w-]+", " ".join(file.read_text(encoding="utf-8") for file in files)))

    released = pinned("surface")
    # The stored notebooks call the reports, and the statuses are taken in a loop.
    names = {name for name in released["python"] if re.match(r"(?!Status\.|\w+Report)\w+\.", name)}
    assert {name.rpartition(".")[2] for name in names} - words("library.py") == set()
    assert {flag for flags in released["flags"].values() for flag in flags} - words("commands.py") == set()
    assert set(released["config keys"]) - words("study/every_key.yaml") == set()


@pytest.mark.parametrize(
    ("found", "message"),
    [
        ({"a": [1.0, 2.0, None], "new": 1}, None),
        ({"a": [1.0, 2.000001, None]}, "/a/1 is 2.000001, and was 2.0"),
        ({"a": [1.0, None, None]}, "/a/1 is None, and was 2.0"),
        ({"a": [1.0, 2.0]}, "/a is [1.0, 2.0], and was [1.0, 2.0, None]"),
        ({"b": [1.0, 2.0, None]}, "/a is gone"),
    ],
)
def test_the_comparison_allows_additions_and_nothing_else(found, message):
    assert next(differences(found, {"a": [1.0, 2.0, None]}), None) == message
