"""Read and write code/record.json, which identifies the code for which an analysis's estimates are valid."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Self

from bns.errors import BNSError
from bns.files import read_sealed, write_sealed
from bns.provenance.job_environment import Environment
from bns.provenance.source_digests import read_numerical_code
from bns.provenance.stamp import FORMAT_VERSION, check_format

CODE = "code"  # the folder of this record, and of the copies of the user's modules
FILE = f"{CODE}/record.json"


@dataclass(frozen=True)
class CodeRecord:
    config_hash: str
    # These two digests name the folders of paths and batches. They stay the same for as long as the results do.
    simulation_code: str
    estimation_code: str
    revisions: dict[str, int] = field(default_factory=dict)  # of the simulator and of each of bns's estimators
    own_modules: dict[str, str] = field(default_factory=dict)  # the SHA-256 of each of the user's modules
    measure_modules: dict[str, str] = field(default_factory=dict)  # the same for the user's performance measures
    installation: str = ""  # the digest of the last installation that made or replayed the estimates
    numerical_code: str = ""  # the digest of that installation's source
    config_file: str = ""  # the name of the config's file
    surroundings: str = ""  # a digest of the other files in the config's folder, if the user has an estimator
    earlier_origin: Environment = field(default_factory=dict)  # the environment of the batches that record none
    # The time that a user's simulator takes for a path, by point. It is measured once, since it sizes the kept paths.
    simulator_seconds: dict[str, float] = field(default_factory=dict)
    config_folder: str = ""  # where the config was, relative to the analysis's folder

    @classmethod
    def load(cls, folder: Path) -> Self | None:
        """Return the record in the folder of an analysis, unless it is missing, damaged or edited."""
        if (record := read_sealed(folder / FILE)) is None:
            return None
        check_format(record["format_version"], folder / FILE)
        return cls(**{each.name: record[each.name] for each in fields(cls) if each.name in record})

    @classmethod
    def of_this_run(cls, folder: Path) -> Self:
        """Load the record in a job. The run wrote it before the first job started."""
        if (record := cls.load(folder)) is None:
            raise BNSError(f"{folder / FILE} was removed or changed during the run. Run the same command again.")
        return record

    def save(self, folder: Path) -> None:
        if self != self.load(folder):
            write_sealed(folder / FILE, {"format_version": FORMAT_VERSION, **asdict(self)})

    @property
    def module_copies(self) -> list[str]:
        """The copies of the modules that the estimates depend on."""
        return [f"{CODE}/{name}" for name in self.own_modules]

    @property
    def measure_copies(self) -> list[str]:
        return [f"{CODE}/{name}" for name in self.measure_modules]

    @property
    def all_copies(self) -> list[str]:
        return list(dict.fromkeys([*self.module_copies, *self.measure_copies]))

    def guard(self) -> Callable[[], None]:
        """Stop if the source of bns has changed during the run. Return this check, to repeat before saving."""

        def check() -> None:
            if read_numerical_code() != self.numerical_code:
                raise BNSError("the code of bns changed during the run. Run the same command again.")

        check()
        return check
