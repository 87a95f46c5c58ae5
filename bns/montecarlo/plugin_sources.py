"""Collect the source files of a user's estimators, and import the copies that a run keeps of them.

Jobs import the copies in the scenario's folder. So an edit during a run affects none of its batches, and the results
can be replayed after the originals have changed.
"""

import ast
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import find_spec, resolve_name, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

from bns.provenance.source_digests import closure, is_library, module_file


def own_sources(modules: Iterable[str], folder: Path) -> dict[str, bytes]:
    """Return the source of the modules and of the user's modules that they import, keyed by relative path.

    The modules must have been imported, since that may add to the places where Python looks for the others.
    """
    pending = list(modules)
    packages = {name.partition(".")[0] for name in pending}
    sources: dict[str, bytes] = {}
    seen = set()
    while pending:
        if (name := pending.pop()) in seen:
            continue
        seen.add(name)
        pending += filter(None, [name.rpartition(".")[0]])  # An import runs the packages above the module too.
        root = _root_of(name.partition(".")[0], folder.resolve(), packages)
        if root and (file := module_file(name, root)):
            path = file.relative_to(root)
            sources[path.as_posix()] = source = file.read_bytes()
            pending += _imported_names(source, ".".join(path.parent.parts))
    return dict(sorted(sources.items()))


def _imported_names(source: bytes, package: str) -> Iterator[str]:
    """Yield each name that may be an imported module. `from a import b` gives a.b, even if b is a function."""
    with suppress(SyntaxError, ValueError):  # Its import will fail, and say why.
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and (package or not node.level):
                with suppress(ImportError):
                    origin = resolve_name("." * node.level + (node.module or ""), package)
                    yield from (f"{origin}.{alias.name}" for alias in node.names)


def _root_of(package: str, folder: Path, named: set[str]) -> Path | None:
    """Return the folder that holds a user's top-level module. An installed one counts only if the config names it."""
    places: list[str] = []
    with suppress(ImportError, ValueError):
        if spec := find_spec(package):
            places = list(spec.submodule_search_locations or ([str(spec.origin)] if spec.has_location else []))
    if not places or package == "bns" or (is_library(Path(places[0])) and package not in named):
        return None
    # A module of this name beside another config may have been imported first.
    return folder if module_file(package, folder) else Path(places[0]).parent


@contextmanager
def importing_copies(copies: Path) -> Iterator[None]:
    """Within this block, import modules from their copies in the folder. Unload those modules afterwards."""
    finder, loaded, search = _CopyFinder(copies.resolve()), set(sys.modules), list(sys.path)
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        sys.path[:] = search
        for name in finder.found - loaded:
            sys.modules.pop(name, None)


@contextmanager
def importing_afresh(module: str, folder: Path) -> Iterator[None]:
    """Within this block, a module in the folder and those that it imports from there run their top level again."""
    folder = folder.resolve()
    names = {".".join(file.relative_to(folder).with_suffix("").parts) for file in closure([module], folder)}
    files = {
        name: getattr(sys.modules.get(name), "__file__", None)
        for name in (each.removesuffix(".__init__") for each in names)
    }
    earlier = {name: sys.modules.pop(name) for name, file in files.items() if file and not is_library(Path(file))}
    search = [*sys.path, *[str(folder)] * (str(folder) not in sys.path)]
    if module in earlier:  # Each kept config has its own copy of it, with its own files beside it.
        sys.path[:] = [each for each in search if each == str(folder) or not module_file(module, Path(each))]
    try:
        yield
    finally:
        sys.modules.update(earlier)
        sys.path[:] = [*search, *(each for each in sys.path if each not in search)]


class _CopyFinder(MetaPathFinder):
    def __init__(self, copies: Path) -> None:
        self.copies = copies
        self.found: set[str] = set()

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        copy, folder = module_file(name, self.copies), self.copies.joinpath(*name.split("."))
        if copy is None and not any(folder.glob("**/*.py")):
            return None
        self.found.add(name)
        others = (finder.find_spec(name, path) for finder in sys.meta_path if finder is not self)
        original = next(filter(None, others), None)
        if copy is None:  # It is a package without an __init__.py.
            return original or ModuleSpec(name, None, is_package=True)
        # `__file__` stays the original's, so that the module finds the data beside it.
        file = original.origin if original and original.origin else str(copy)
        search = [str(Path(file).parent)] if copy.stem == "__init__" else None
        return spec_from_file_location(
            name, file, loader=_UncachedLoader(name, str(copy)), submodule_search_locations=search
        )


class _UncachedLoader(SourceFileLoader):
    def get_code(self, name: str) -> CodeType:
        """Compile the source each time. Cached bytecode misses an edit of the same size within the same second."""
        return self.source_to_code(self.get_data(self.path), self.path)
