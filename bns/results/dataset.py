"""A dataset of a config: the data files and the options of their fit, in a form that jobs get as JSON."""

from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from bns.data.request import Request, make_request
from bns.estimators.methods import DEFAULT_SEED, METHODS
from bns.files import digest
from bns.provenance.stamp import Stamp, make_stamp


class FitKind(NamedTuple):
    """The properties of a fit that decide which figures and tables it gets."""

    method: str
    has_variance: bool

    @property
    def is_filtered(self) -> bool:
        return METHODS[self.method].hides_variance

    @property
    def has_likelihood(self) -> bool:
        return METHODS[self.method].is_likelihood


@dataclass(frozen=True)
class Dataset:
    name: str
    files: list[str]  # as the config gives them
    options: dict[str, Any]
    checksums: list[str]
    description: str = ""

    @cached_property
    def config_hash(self) -> str:
        """A digest of the options and of the contents of the data files."""
        return digest(asdict(self))

    @property
    def seed(self) -> str:
        """The seed of the bootstrap, or "none" if the fit cannot have one. Nothing else in a fit is random."""
        request = self.request(Path())
        method = METHODS[request.first_method]
        may_choose = request.specification.is_open or method.has_default_bootstrap
        may_draw = request.specification.errors == "bootstrap" or (request.specification.errors is None and may_choose)
        return str(self.options.get("seed", DEFAULT_SEED)) if may_draw else "none"

    @property
    def stamp(self) -> Stamp:
        return make_stamp(self.name, self.config_hash, self.seed)

    def kind(self, method: str) -> FitKind:
        return FitKind(method, len(self.request(Path()).data.columns) == 2)

    def request(self, config_folder: Path) -> Request:
        return make_request([config_folder / Path(file).expanduser() for file in self.files], "config", **self.options)
