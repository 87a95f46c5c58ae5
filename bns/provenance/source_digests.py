"""Take digests of source code. Snakemake does not notice an edit to an imported module, but it notices these."""

import hashlib
import re
import sysconfig
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from bns import __version__
from bns.shipped import PACKAGE, ROOT

# No estimate depends on these folders. All others count as numerical code, so that a new one is never overlooked.
_NOT_NUMERICAL = {"_shipped", "archive", "cli", "plotting", "present", "workflow"}
_IMPORT = re.compile(r"^[ \t]*(?:from[ \t]+([\w.]+)[ \t]+import[ \t]+(\([^)]*\)|.*)|import[ \t]+(.*))", re.MULTILINE)


def files_digest(files: Iterable[Path]) -> str:
    """Return a digest of the files' contents. It ignores their paths, which differ between installations."""
    return hashlib.sha256(b"".join(sorted(map(_file_digest, set(files))))).hexdigest()[:12]


def sha256_of(source: bytes) -> str:
    return hashlib.sha256(source).hexdigest()


def source_digest(*modules: str, extra: Iterable[Path] = ()) -> str:
    """Return a digest of these modules of bns, of all that they import from bns, and of the `extra` files."""
    assert all(module_file(name, PACKAGE.parent) for name in modules), modules  # A wrong name would hide all edits.
    return files_digest([*closure(modules, PACKAGE.parent, "bns."), *extra])


@cache
def code_version() -> str:
    """Return the release and a digest of all its source, such as 0.3.0+3f2a9c01b7de."""
    return f"{__version__}+{files_digest(versioned_files())}"


def versioned_files() -> list[Path]:
    """Return the files of the package, the workflow and the notebooks that the code version covers."""
    package = [file for file in PACKAGE.rglob("*") if "_shipped" not in file.relative_to(PACKAGE).parts]
    others = [ROOT / "Snakefile", *(ROOT / "workflow").rglob("*"), *(ROOT / "notebooks").glob("*")]
    kinds = {"", ".py", ".pyi", ".smk", ".rst", ".ipynb", ".html", ".css", ".json", ".mplstyle"}
    return [file for file in package + others if file.suffix in kinds and file.name[0] != "." and file.is_file()]


def read_numerical_code() -> str:
    """Return a digest of the source that an estimate may depend on, as it is on the disk now."""
    files = [file for file in PACKAGE.rglob("*.py") if file.relative_to(PACKAGE).parts[0] not in _NOT_NUMERICAL]
    return sha256_of(b"".join(file.read_bytes() for file in sorted(files)))[:12]


numerical_code = cache(read_numerical_code)


def is_library(file: Path) -> bool:
    """Return whether a file belongs to Python, to an installed package or to bns."""
    ours = (PACKAGE, ROOT / "workflow" / "captions", Path(sysconfig.get_path("stdlib")))
    return bool({"site-packages", "dist-packages"} & set(file.parts)) or any(map(file.is_relative_to, ours))


def closure(modules: Iterable[str], root: Path, prefix: str = "") -> set[Path]:
    """Return the files of these modules under `root`, and of all that they import from there."""
    found: set[Path] = set()
    pending = list(modules)
    while pending:
        name = pending.pop()
        file = module_file(name, root) if name.startswith(prefix) else None
        if file and file not in found:
            found.add(file)
            pending += _imports(file, root)
    return found


@cache
def module_file(name: str, root: Path) -> Path | None:
    base = root.joinpath(*name.split("."))
    return next((file for file in (base / "__init__.py", Path(f"{base}.py")) if file.is_file()), None)


@cache
def _file_digest(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).digest()


@cache
def _imports(file: Path, root: Path) -> list[str]:
    return list(imported_names(file.read_text(encoding="utf-8", errors="replace"), file.parent.relative_to(root).parts))


def imported_names(source: str, package: tuple[str, ...] = ()) -> Iterator[str]:
    """Yield every name that the source may import as a module. `from a import b` gives both a and a.b."""
    for origin, members, plain in _IMPORT.findall(source):
        if level := len(origin) - len(origin.lstrip(".")):
            origin = ".".join([*package[: len(package) - level + 1], origin.lstrip(".")]).strip(".")
        yield from re.findall(r"\w[\w.]*", f"{origin} {plain}")
        yield from (f"{origin}.{member}".lstrip(".") for member in re.findall(r"\w+", members))
