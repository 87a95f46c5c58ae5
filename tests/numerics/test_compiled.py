import re

import pytest

from bns.numerics import compiled
from bns.numerics.compiled import kernel_sources
from bns.shipped import PACKAGE


def test_an_edit_to_any_compiled_function_renews_the_cache():
    sources = {
        file for file in PACKAGE.rglob("*.py") if re.search(r"\n@(kernel|helper|inline|intrinsic)", file.read_text())
    }
    assert len(sources) > 5
    assert sources <= set(kernel_sources())


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda data: data[: len(data) // 2], lambda data: data[:-9] + bytes(9)])
def test_a_damaged_cache_is_rebuilt(tmp_path, monkeypatch, pattern, damage):
    monkeypatch.setattr(compiled, "_cache_folder", lambda: tmp_path)
    assert load()(2.0) == 4
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(damage(file.read_bytes()))
    rebuilt = load()
    assert rebuilt(3.0) == 6 and not rebuilt.stats.cache_hits
    assert load().stats.cache_hits


def double(x):
    return 2 * x


def load():
    return compiled._compile(double, "f8(f8)")
