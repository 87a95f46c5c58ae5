"""Every released name is still there, and takes the calls that it took."""

import pytest
from pinning import pinned
from surface import arguments, config_keys, flags, python_names

RELEASED = pinned("surface")


def breaks(old, new):
    if new["positional"][: len(old["positional"])] != old["positional"]:
        yield f"its positional arguments were {old['positional']}"
    yield from (f"it no longer takes {name}=" for name in old["named"] if name not in new["named"])
    yield from (f"it now requires {name}" for name in new["required"] if name not in old["required"])


def test_functions_classes_and_methods_take_their_released_arguments():
    today = python_names()
    assert RELEASED["python"].keys() - today.keys() == set()
    calls = {name: old for name, old in RELEASED["python"].items() if old}
    assert [f"{name}: {problem}" for name, old in calls.items() for problem in breaks(old, today[name])] == []


def test_commands_keep_their_flags():
    today = flags()
    for command, released in RELEASED["flags"].items():
        assert set(released) <= set(today[command]), command


def test_configs_keep_their_keys():
    assert set(RELEASED["config keys"]) <= set(config_keys())


@pytest.mark.parametrize(
    ("changed", "is_break"),
    [
        (lambda n, dt=1, level=2, *, seed=0, draws=9: None, False),
        (lambda steps, dt=1, *, seed=0: None, True),
        (lambda n, level=2, dt=1, *, seed=0: None, True),
        (lambda n, dt, *, seed=0: None, True),
        (lambda n, dt=1, *, rng=0: None, True),
        (lambda n, /, dt=1, *, seed=0: None, True),
    ],
)
def test_only_optional_additions_pass_for_compatible(changed, is_break):
    assert any(breaks(arguments(lambda n, dt=1, *, seed=0: None), arguments(changed))) == is_break
