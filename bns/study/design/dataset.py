"""A validated fit to data, as plain data that passes to jobs as JSON."""

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from bns.data.request import Request
from bns.maths.inference.defaults import DEFAULT_SEED
from bns.study.record.files import digest
from bns.study.record.provenance import Stamp, make_stamp


@dataclass(frozen=True)
class Dataset:
    name: str
    files: list[str]  # as the config gives them
    options: dict[str, Any]
    checksums: list[str]
    description: str = ""

    @cached_property
    def config_hash(self) -> str:
        """It covers the data too."""
        return digest(asdict(self))

    @property
    def seed(self) -> str:
        """Of its bootstrap. Nothing else in a fit is random."""
        return str(self.options.get("seed", DEFAULT_SEED)) if self.options.get("intervals") == "bootstrap" else "none"

    @property
    def stamp(self) -> Stamp:
        return make_stamp(self.name, self.config_hash, self.seed)

    @property
    def has_variance(self) -> bool:
        return len(self.request(Path()).columns) == 2

    @property
    def is_filtered(self) -> bool:
        return self.request(Path()).hides_variance

    @property
    def has_likelihood(self) -> bool:
        return self.request(Path()).chosen_method in ("filter", "ml")

    def request(self, config_folder: Path) -> Request:
        return Request(tuple(config_folder / Path(file).expanduser() for file in self.files), **self.options)
