"""Run the copies of a user's simulator and estimators within a job, and note the files that they open."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from bns.montecarlo.plugin_sources import importing_copies
from bns.provenance.code_record import CODE
from bns.provenance.opened_files import OpenedFiles
from bns.workflow import plans


class OwnCode(NamedTuple):
    config_folder: Path = Path()
    opened: Callable[[], dict[str, str]] = dict  # It returns the checksums of the files that have been opened there.


@contextmanager
def own_code(home: Path, *, is_needed: bool) -> Iterator[OwnCode]:
    """Within this block, import the user's modules from the copies in the scenario's folder `home`."""
    if not is_needed:
        yield OwnCode()
        return
    plan = plans.batching_of(plans.location(home.parent, home.name))
    config_folder = (home.resolve() / plan.plugin_folder).resolve()
    with importing_copies(home / CODE):
        yield OwnCode(config_folder, OpenedFiles(config_folder, home).checksums)
