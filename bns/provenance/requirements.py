"""List the installed packages that bns and the user's own code need, with their versions."""

import platform
import re
import sys
from collections.abc import Iterable, Iterator
from importlib import metadata
from importlib.util import find_spec
from typing import Any

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from bns.shipped import LOCK

_IMPORT = re.compile(r"(?:^|[;:])[ \t]*(?:from[ \t]+(\w[\w.]*)[ \t]+import\b|import[ \t]+([\w., \t]+))", re.MULTILINE)


def installed_requirements(sources: Iterable[str], copied: Iterable[str]) -> dict[str, Any]:
    """Return the version of Python, and that of each package that bns or the user's `sources` need.

    The packages that came from a folder or a URL stand under `local`, since an index may know another by that name.
    Such a package is left out if its modules are among the files that are `copied` with the results.
    """
    found = _with_dependencies(["bns"]) or _with_dependencies(_locked_names())  # bns may be on the path alone.
    own = {re.split("[/.]", name)[0] for name in copied} - {""}
    modules = own.union(*map(_imported_packages, sources)) - sys.stdlib_module_names
    if others := {name for name in modules if canonicalize_name(name) not in found and _is_installed(name)}:
        known = metadata.packages_distributions()  # It is slow, and most modules have their package's name.
        providers = {module: list(map(canonicalize_name, known.get(module, [module]))) for module in others}
        found = _with_dependencies([*found, *(name for names in providers.values() for name in names)])
        copies = {name for module in own & others for name in providers[module]}
        found = {name: each for name, each in found.items() if not (name in copies and _is_local(each))}
    found = {name: found[name] for name in sorted(found) if name != "bns"}
    return {
        "python": platform.python_version(),
        "packages": {name: each.version for name, each in found.items() if not _is_local(each)},
        "local": {name: each.version for name, each in found.items() if _is_local(each)},
    }


def _locked_names() -> list[str]:
    return re.findall(r"(?m)^([\w.-]+)==", LOCK.read_text(encoding="utf-8")) if LOCK.is_file() else []


def _imported_packages(source: str) -> set[str]:
    """Return the top-level names that some source imports. A notebook's need not be valid Python."""
    names = (name for origin, plain in _IMPORT.findall(source) for name in (origin or plain).split(","))
    return {word[0] for name in names if (word := re.search(r"\w+", name))}


def _is_installed(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except (ImportError, ValueError):
        return False


def _with_dependencies(names: Iterable[str]) -> dict[str, metadata.Distribution]:
    found: dict[str, metadata.Distribution] = {}
    pending, seen = [(str(canonicalize_name(name)), "") for name in names], set()
    while pending:
        name, extra = wanted = pending.pop()
        if wanted not in seen and (distribution := next(iter(metadata.distributions(name=name)), None)):
            found[name] = distribution
            pending += _needs(distribution, extra)
        seen.add(wanted)
    return found


def _needs(distribution: metadata.Distribution, extra: str) -> Iterator[tuple[str, str]]:
    """Yield the name of each package that one needs on this machine, alone and with each extra that it asks for."""
    for text in distribution.requires or ():
        if not extra and "extra ==" in text:  # Most are of this kind, and parsing them all would take a while.
            continue
        needed = Requirement(text)
        if needed.marker is None or needed.marker.evaluate({"extra": extra}):
            yield from ((canonicalize_name(needed.name), each) for each in ("", *needed.extras))


def _is_local(distribution: metadata.Distribution) -> bool:
    """Tell whether a package was installed from a folder or a URL. Conda's name the folder in which they were built."""
    installer = (distribution.read_text("INSTALLER") or "").strip()
    return installer != "conda" and distribution.read_text("direct_url.json") is not None
