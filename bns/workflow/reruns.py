"""Make Snakemake rerun a step when its config or its code has changed, which Snakemake cannot see by itself.

Each step has a recipe, which is a digest of both, in a file that its rule takes as an input.
"""

import atexit
import os
import tempfile
import time
from collections.abc import Iterable
from functools import cache, cached_property
from pathlib import Path
from typing import IO, NamedTuple

from bns.provenance import recipes
from bns.provenance.output_records import OutputRecords
from bns.provenance.receipts import within
from bns.provenance.source_digests import source_digest
from bns.shipped import PACKAGE, ROOT

STEPS_PACKAGE = "bns.workflow.steps"
CAPTIONS = tuple(ROOT.glob("workflow/captions/*/*.rst"))
STYLES = tuple(PACKAGE.glob("plotting/*.mplstyle"))
TEMPLATES = tuple(PACKAGE.glob("present/templates/*.*"))
_YEAR_SECONDS = 365 * 86_400


class Dependencies(NamedTuple):
    """What a step depends on, beside the config hash and the files that it reads."""

    code: str | None  # It is None for a step that stores estimates. Those stay valid while a replay confirms them.
    settings: object = None


@cache
def step_code(step: str, *modules: str, files: tuple[Path, ...] = ()) -> str:
    """Return a digest of a step's module, the further `modules`, all that those import from bns, and the `files`."""
    return source_digest(f"{STEPS_PACKAGE}.{step}", *modules, extra=files)


def report_code() -> str:
    reports = (f"bns.present.{kind}_report" for kind in ("scenario", "dataset", "backtest"))
    used_by_notebooks = (*reports, "bns.results.reading.opening")
    return step_code("report", *used_by_notebooks, files=(*CAPTIONS, *TEMPLATES, *ROOT.glob("notebooks/*.ipynb")))


class RecipeFiles:
    """The recipe files of one run."""

    def __init__(self, records: OutputRecords) -> None:
        self._records = records
        self._outdated: set[tuple[str, str]] = set()

    def update(
        self, analysis: str, step: str, recipe: str, outputs: Iterable[str], *, would_move: bool = False
    ) -> None:
        """Write a step's recipe anew unless all its outputs were made with it. A dry run only notes the step.

        The `outputs` are relative to the folder of the analysis. With `would_move`, a run would replace that folder.
        """
        output, files = self._records.output, [within(analysis, file) for file in outputs]
        receipts = (self._records.receipt(file) for file in files if self._records.exists(file))
        made_with = {receipt.recipe if receipt else "" for receipt in receipts}
        if not would_move and made_with | {recipes.read(output, analysis, step)} == {recipe}:
            return
        if self._records.read_only:
            self._outdated.add((analysis, step))
            return
        recipes.renew(output, analysis, step, recipe)
        if made_with == {recipe} and all(map(self._records.exists, files)):
            # The outputs are current, but have been moved here. Dating them today reruns the user's own rules.
            os.utime(recipes.location(output, analysis, step), (0, 0))
            for file in files:
                (output / file).touch()

    def file(self, analysis: str, step: str) -> str:
        """Return the file that the step's rule takes as an input."""
        if (analysis, step) in self._outdated:
            return self._future_file.name
        return str(recipes.location(self._records.output, analysis, step))

    @cached_property
    def _future_file(self) -> IO[bytes]:
        """Return a temporary file that stands for a new recipe in a dry run, which may not write to the results."""
        file = tempfile.NamedTemporaryFile(prefix="bns-changed-config-or-code-")  # noqa: SIM115
        atexit.register(file.close)  # `bns run` ends without collecting its garbage.
        os.utime(file.name, (later := time.time() + _YEAR_SECONDS, later))
        return file
