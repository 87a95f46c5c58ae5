"""Open a data file through any layers of compression, which its suffixes name."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple

from bns.data.limits import check_size
from bns.data.tables.cells import first_few
from bns.errors import InputError

CHUNK = 1 << 20
_MOST_LAYERS = 3
_DECOMPRESSORS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_CLUTTER = re.compile(r"__MACOSX|\._.*|\.DS_Store|Thumbs\.db|desktop\.ini", re.IGNORECASE)  # that systems add to a zip


class DataFile(NamedTuple):
    path: Path
    name: PurePosixPath  # of the content, such as prices.csv for prices.csv.gz
    layers: tuple[Callable[..., Any], ...] = ()  # Each opens a stream within the one before.

    @property
    def suffix(self) -> str:
        return self.name.suffix.lower()

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with ExitStack() as stack:
            stream = stack.enter_context(open(self.path, "rb"))
            for layer in self.layers:
                stream = stack.enter_context(layer(stream))
            yield stream

    def load(self) -> io.BytesIO:
        """Return the whole content. Its size is checked before any of it is held in memory."""
        with self.open() as stream:
            while self.layers and stream.read(CHUNK):
                check_size(self.path, size=stream.tell())
        with self.open() as stream:
            return io.BytesIO(stream.read())


def unpack(path: Path) -> DataFile:
    check_size(path, size=path.stat().st_size)
    file = DataFile(path, PurePosixPath(path.name))
    for _ in range(_MOST_LAYERS):
        if file.suffix == ".zip":
            file = _only_member(file)
        elif file.suffix in _DECOMPRESSORS:
            file = DataFile(path, file.name.with_suffix(""), (*file.layers, _DECOMPRESSORS[file.suffix]))
    return file


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a library raises for a damaged file into an `InputError`."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = ascii(str(error) or type(error).__name__)[1:-1][:200]
        raise InputError(f"{path} cannot be read: {cause}. Is it damaged, or is its suffix not its format's?") from None


def _only_member(file: DataFile) -> DataFile:
    with file.open() as stream, zipfile.ZipFile(stream) as archive:
        members = [each for each in archive.infolist() if not each.is_dir()]
    check_size(file.path, size=sum(member.file_size for member in members))
    names = [each.filename for each in members if not any(map(_CLUTTER.fullmatch, each.filename.split("/")))]
    if len(names) != 1:
        held = f"{len(names)} files: {first_few(names)}. Unpack the one to fit" if names else "no file"
        raise InputError(f"{file.path} is a zip archive of {held}.")
    return DataFile(file.path, PurePosixPath(names[0]), (*file.layers, lambda raw: zipfile.ZipFile(raw).open(names[0])))
