"""The record of the code for which the estimates of a scenario or dataset are valid. It lies in their folder."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Self

from bns.errors import BNSError
from bns.study.record.files import write_text
from bns.study.record.origin import Origin
from bns.study.record.provenance import FORMAT_VERSION, check_format
from bns.study.record.seals import is_intact, sealed_text
from bns.study.record.sources import read_numerical_code

CODE = "code"  # the folder of this record, and of the copies of the user's modules
_FILE = f"{CODE}/record.json"


@dataclass(frozen=True)
class CodeRecord:
    config_hash: str
    # These two go into the names of the paths and the batches. They stay the same for as long as the results do.
    simulation_code: str
    estimation_code: str
    revisions: dict[str, int] = field(default_factory=dict)  # of the simulator and of each of bns's estimators
    own_modules: dict[str, str] = field(default_factory=dict)  # the SHA-256 of each of the user's modules
    installation: str = ""  # the last one that made or replayed the estimates
    numerical_code: str = ""  # of that installation
    config_file: str = ""  # its name
    surroundings: str = ""  # a digest of the other files in the config's folder, if the user has an estimator
    earlier_origin: Origin = field(default_factory=dict)  # of the batches of format 1, which record none

    @classmethod
    def load(cls, home: Path) -> Self | None:
        """A damaged or edited record counts as none."""
        try:
            record = json.loads((home / _FILE).read_bytes())
            if not is_intact(record):
                return None
        except (FileNotFoundError, NotADirectoryError, ValueError, AttributeError):
            return None
        check_format(record["format_version"], home / _FILE)
        return cls(**{each.name: record[each.name] for each in fields(cls)})

    @classmethod
    def of_this_run(cls, home: Path) -> Self:
        """Load the record in a job. The run wrote it before the first job started."""
        if (record := cls.load(home)) is None:
            raise BNSError(f"{home / _FILE} was removed or changed during the run. Run the same command again.")
        return record

    def save(self, home: Path) -> None:
        if self != self.load(home):
            write_text(home / _FILE, sealed_text({"format_version": FORMAT_VERSION, **asdict(self)}))

    @property
    def module_copies(self) -> list[str]:
        return [f"{CODE}/{name}" for name in self.own_modules]

    def guard(self) -> Callable[[], None]:
        """Stop unless bns is as the run found it. Return the same check, to repeat before a result is saved."""

        def check() -> None:
            if read_numerical_code() != self.numerical_code:
                raise BNSError("the code of bns changed during the run. Run the same command again.")

        check()
        return check
