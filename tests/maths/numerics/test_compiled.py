import re

from bns.maths.numerics.compiled import kernel_sources
from bns.shipped import PACKAGE


def test_an_edit_to_any_compiled_function_renews_the_cache():
    compiled = {
        file for file in PACKAGE.rglob("*.py") if re.search(r"\n@(kernel|helper|inline|intrinsic)", file.read_text())
    }
    assert len(compiled) > 5
    assert compiled <= set(kernel_sources())
