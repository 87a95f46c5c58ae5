"""The figures and tables that a user's notebook adds.

It writes them to a draft folder. The job that runs it then files them, so they get receipts like its other outputs.
"""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bns.errors import InputError
from bns.present.layout import OWN
from bns.study.record.files import atomic
from bns.study.record.ledger import Ledger

_DRAFTS = "BNS_OWN_DRAFTS"  # The kernel inherits it.


def own_names(ledger: Ledger, owner: str) -> list[str]:
    """Those that are on record for a scenario, whether or not they are still there."""
    return sorted(ledger.names(owner, f"{OWN}/"))


@contextmanager
def filing_own_files(home: Path) -> Iterator[None]:
    """Around the run of a notebook. The files of the last one go first, so that none outlives its cell."""
    ledger = Ledger(home.parent)
    for name in own_names(ledger, home.name):
        ledger.discard(name)
    with tempfile.TemporaryDirectory() as drafts:
        os.environ[_DRAFTS] = drafts
        try:
            yield
        finally:
            del os.environ[_DRAFTS]
        for file in sorted(Path(drafts).iterdir()):
            with atomic(home / OWN / file.name) as partial:
                shutil.copyfile(file, partial)


@contextmanager
def draft(name: str, suffix: str) -> Iterator[Path]:
    """The stem to write a figure or table to. In a notebook that is run by hand, nothing is kept."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise InputError(f"the name {name!r} is not safe in a path. Use up to 64 ASCII letters, digits, '_' and '-'.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get(_DRAFTS, scratch))
        if any(file.name.lower() == f"{name}.{suffix}".lower() for file in folder.iterdir()):
            raise InputError(f"this report has added {name}.{suffix} already. Give each its own name.")
        yield folder / name
