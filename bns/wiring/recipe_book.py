"""The recipes of one run. `bns.study.record.recipes` says how they make Snakemake rerun a step."""

import atexit
import os
import tempfile
import time
from collections.abc import Iterable
from functools import cached_property
from typing import IO, NamedTuple

from bns.study.record import recipes
from bns.study.record.ledger import Ledger
from bns.study.record.receipts import within

_YEAR_SECONDS = 365 * 86_400


class Step(NamedTuple):
    recipe: str
    outputs: Iterable[str]  # within the folder of its scenario or dataset


class RecipeBook:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._stale: set[tuple[str, str]] = set()

    def update(self, owner: str, steps: dict[str, Step], *, is_moving: bool = False) -> None:
        """Renew the recipe of each step that must run again. With a ledger that is read only, just note them."""
        output = self._ledger.output
        for name, step in steps.items():
            files = [within(owner, file) for file in step.outputs]
            found = {self._recipe_of(file) for file in files if self._ledger.exists(file)}
            if not is_moving and found | {recipes.read(output, owner, name)} == {step.recipe}:
                continue
            if self._ledger.read_only:
                self._stale.add((owner, name))
                continue
            recipes.renew(output, owner, name, step.recipe)
            if found == {step.recipe} and all(map(self._ledger.exists, files)):
                # The outputs are current, but have been moved here. Dating them today reruns the user's own rules.
                os.utime(recipes.location(output, owner, name), (0, 0))
                for file in files:
                    (output / file).touch()

    def file(self, owner: str, step: str) -> str:
        """The input of the step's rule."""
        if (owner, step) in self._stale:
            return self._newer_than_all.name
        return str(recipes.location(self._ledger.output, owner, step))

    def _recipe_of(self, file: str) -> str:
        receipt = self._ledger.receipt(file)
        return receipt.recipe if receipt else ""

    @cached_property
    def _newer_than_all(self) -> IO[bytes]:
        """A temporary file that stands for a renewed recipe in a dry run, which may not write to the results."""
        file = tempfile.NamedTemporaryFile(prefix="bns-changed-config-or-code-")  # noqa: SIM115
        atexit.register(file.close)  # `bns run` ends without collecting its garbage.
        os.utime(file.name, (later := time.time() + _YEAR_SECONDS, later))
        return file
