"""Find the wanted columns in one or two files."""

from bns.data.formats.opening import open_source
from bns.data.request import Request
from bns.data.tables.cells import plain_name
from bns.data.tables.extract import Source
from bns.errors import InputError, suggest


def locate(request: Request) -> list[tuple[Source, list[str]]]:
    """Each file with its columns. Where two files both have a name, the first gives the prices or returns."""
    names = list(request.columns.values())
    sources = [open_source(file, names, request) for file in request.files]
    for name in [*names, *request.conditions]:
        if not any(source.has(name) for source in sources):
            origins = " or ".join(source.origin for source in sources)
            raise InputError(f"no column {name!r} in {origins}. {_remedy(name, sources)}")
    if len(sources) == 1:
        if len(set(map(plain_name, names))) < len(names):
            raise InputError(
                f"the column {names[0]!r} cannot be both series. If two have that name, give their positions."
            )
        return [(sources[0], names)]
    for ordered in (sources, sources[::-1]):
        if all(source.has(name) for name, source in zip(names, ordered, strict=True)):
            return [(source, [name]) for name, source in zip(names, ordered, strict=True)]
    unused = next(source for source in sources if not any(map(source.has, names)))
    raise InputError(f"{unused.origin} has neither column. Leave it out. {_remedy('', [unused])}")


def _remedy(name: str, sources: list[Source]) -> str:
    titles = [title[:40] for source in sources for title in source.titles[:40]]
    remedies = [suggest(name, titles)] if titles else []
    if name.strip().isdecimal():
        remedies.append("A position counts from 1, up to the number of columns.")
    elif not all(source.titles for source in sources):
        remedies.append("Where no header row names the columns, give their positions from 1, as in --price 2.")
    return " ".join(remedies)
