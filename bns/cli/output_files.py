"""Let a command replace a file only if it is bns's own unedited output of the same kind.

bns remembers each output by an empty file in the user's cache, named by a digest of the output's checksum and kind.
So the rule needs no reader for any format, and a lost cache can only make a command refuse.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from bns.errors import InputError
from bns.files import PARTIAL, checksum, digest, naming_a_full_disk


@dataclass(frozen=True)
class OutputFile:
    """A file that the user has asked a command to write."""

    flag: str
    file: Path
    kind: str  # It completes the words "an unedited", as in "plot of a fit".
    force: bool
    inputs: Sequence[Path] = ()
    origin: Sequence[str] = ()  # Two outputs must also share these values for one to replace the other.

    def check(self) -> None:
        """Raise an InputError if the file cannot be written, or must be kept. Call this before any slow work."""
        flag, file = self.flag, self.file
        if file.is_dir():
            raise InputError(f"{flag} takes the name of a file, and {file} is a folder")
        if file.exists() and any(each.exists() and file.samefile(each) for each in self.inputs):
            raise InputError(f"{flag} would overwrite the data in {file}. Give another name.")
        if file.is_symlink() or (file.exists() and not file.is_file()):
            raise InputError(f"{flag}: {file} is a link or a special file, and is never replaced. Give another name.")
        if not file.parent.is_dir():
            raise InputError(f"{flag}: there is no folder {file.parent}")
        if not os.access(file.parent, os.W_OK | os.X_OK):
            raise InputError(f"{flag}: the folder {file.parent} cannot be written to")
        if file.exists() and not self.force and not self._is_own_output():
            raise InputError(
                f"{file} exists already, and bns does not know it as an unedited {self.kind}. "
                "Give another name, or add --force to replace it."
            )

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Yield a temporary path to write to. It replaces the file if the block succeeds and the check still passes."""
        with naming_a_full_disk(self.file), TemporaryDirectory(PARTIAL, ".", self.file.parent) as folder:
            written = Path(folder, self.file.name)
            yield written
            marker = self._marker_for(written)
            self.check()
            written.replace(self.file)
        with suppress(OSError):
            marker.parent.mkdir(parents=True, exist_ok=True)
            marker.touch()

    def _is_own_output(self) -> bool:
        return os.access(self.file, os.R_OK) and os.path.exists(self._marker_for(self.file))

    def _marker_for(self, file: Path) -> Path:
        cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        return Path(cache, "bns", "outputs", digest([checksum(file), self.kind, *self.origin], length=64))
