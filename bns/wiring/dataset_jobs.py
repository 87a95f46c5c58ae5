"""One dataset's files and jobs."""

from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bns.errors import InputError
from bns.present import layout
from bns.study.batch import plans
from bns.study.batch.costs import megabytes, minutes
from bns.study.design.dataset import Dataset
from bns.study.design.style import Style
from bns.study.record.code_record import CodeRecord
from bns.study.record.files import digest
from bns.study.record.provenance import FORMAT_VERSION
from bns.study.record.sources import source_digest
from bns.wiring import code
from bns.wiring.looks import Looks
from bns.wiring.recipe_book import Step

_SMALL_BYTES = 5_000_000
_SECONDS_A_BYTE, _FILTER_SECONDS_A_BYTE = 3e-7, 3e-4
_PACKING = 4  # A compressed file may hold this many times its size.


class DatasetJobs:
    def __init__(self, dataset: Dataset, config: Path, style: Style, output: Path, record: CodeRecord) -> None:
        self.dataset, self.config, self.name, self.folder = dataset, config, dataset.name, output / dataset.name
        self._estimation_code = record.estimation_code
        self.origin = {"config": config.name, "config_hash": dataset.config_hash, "seed": dataset.seed}
        self._chosen_by = digest([dataset.config_hash, source_digest("bns.data.analysis")])
        self.kind = dataset.kind(self._method(output))
        self.made_from, self.looks = layout.dataset_files(self.kind), Looks(style, "dataset", config)
        self.read_by_report = self.files(*self.made_from["report.html"])
        self._bytes = sum(file.stat().st_size for file in dataset.request(config.parent).files)

    def _method(self, output: Path) -> str:
        """The rules' outputs depend on the method, so one that the data decide is chosen now, and kept in the plan."""
        request = self.dataset.request(self.config.parent)
        if not request.specification.is_open:
            return request.first_method
        with suppress(OSError, ValueError):
            if (planned := plans.read(plans.location(output, self.name))).get("chosen_by") == self._chosen_by:
                return planned["method"]
        from bns.data.analysis import prepare  # It is slow to load.

        try:
            return prepare(request).plan.method
        except InputError:  # The fit's job reports it.
            return request.first_method

    def files(self, *names: str) -> list[str]:
        return [str(self.folder / name) for name in names]

    @property
    def targets(self) -> list[str]:
        return self.files(*self.made_from)

    @property
    def plan(self) -> dict[str, Any]:
        method = {"method": self.kind.method, "chosen_by": self._chosen_by}
        return {"dataset": asdict(self.dataset), "files": list(self.made_from), **method}

    @property
    def steps(self) -> dict[str, Step]:
        """The recipe of each step covers what the step depends on, other than the files that it reads."""
        further = {
            "fit": [FORMAT_VERSION, self._estimation_code],
            "present": self.looks.style,
            "report": self.looks.recorded,
        }
        return code.steps_of(self.dataset.config_hash, layout.by_step(self.made_from, "present"), further)

    @property
    def is_small(self) -> bool:
        is_slow = self.kind.has_likelihood or self.dataset.options.get("intervals") == "bootstrap"
        return self._bytes <= _SMALL_BYTES and not is_slow

    def cube_needs(self, attempt: int) -> dict[str, int]:
        size = _PACKING * self._bytes
        rate = _FILTER_SECONDS_A_BYTE if self.kind.is_filtered else _SECONDS_A_BYTE
        return {"runtime": minutes(60 + rate * size, attempt), "mem_mb": megabytes(5 * size, attempt)}
