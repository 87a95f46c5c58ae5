"""Open one or two files by their suffixes, and find the wanted columns in them."""

import warnings
from pathlib import Path

from bns.data.formats import netcdf, r, stata_parquet, text, workbooks
from bns.data.formats.files import reading, unpack
from bns.data.options import ReadOptions
from bns.data.tables.cells import plain_name
from bns.data.tables.table import Extract, Table
from bns.errors import InputError, suggest
from bns.words import spell, spelling_for

# Each reader returns the file's tables by name. A file with any other suffix is read as text.
_READERS = {
    **dict.fromkeys((".xlsx", ".xlsm"), workbooks.read_xlsx),
    ".xls": workbooks.read_xls,
    ".ods": workbooks.read_ods,
    ".dta": stata_parquet.read_stata,
    **dict.fromkeys((".parquet", ".pq"), stata_parquet.read_parquet),
    **dict.fromkeys((".rds", ".rda", ".rdata"), r.read_r),
    **dict.fromkeys((".nc", ".nc4", ".cdf"), netcdf.read_netcdf),
}


def extract_series(options: ReadOptions) -> list[Extract]:
    """Parse the wanted columns of the files, with their dates."""
    extracts = []
    for table, roles in locate(options):
        try:
            with warnings.catch_warnings(action="ignore"):  # A workbook's library warns of extensions as it reads.
                extracts += table.extract(roles)
        except InputError as error:
            raise InputError(f"{error} {table.hint}".strip()) from None
    return extracts


def locate(options: ReadOptions) -> list[tuple[Table, list[str]]]:
    """Return each file's table with the roles of its columns. If either file would do, the first has the returns."""
    with spelling_for(options.interface):
        tables, columns = [_open(file, options) for file in options.files], options.columns
        for name in [*columns.values(), *options.conditions]:
            if not any(table.has(name) for table in tables):
                origins = " or ".join(table.origin for table in tables)
                raise InputError(f"no column {name!r} in {origins}. {_remedy(name, tables)}")
        if len(tables) == 1:
            return [(tables[0], list(columns))]
        for ordered in (tables, tables[::-1]):
            if all(table.has(name) for name, table in zip(columns.values(), ordered, strict=True)):
                return [(table, [role]) for role, table in zip(columns, ordered, strict=True)]
        unused = next(table for table in tables if not any(map(table.has, columns.values())))
        raise InputError(f"{unused.origin} has neither column. Leave it out. {_remedy('', [unused])}")


def _open(path: Path, options: ReadOptions) -> Table:
    """Return the table of a file, or the one of its sheets or objects that has the wanted columns."""
    with reading(path), warnings.catch_warnings(action="ignore"):  # Libraries warn of styles and extensions.
        file = unpack(path)
        tables = _READERS.get(file.suffix, text.read_text)(file, options)
    if not tables:
        raise InputError(f"{path} holds no table")
    if options.sheet is not None and any(tables):
        named = {name: each for name, each in tables.items() if plain_name(name) == plain_name(options.sheet)}
        if not named:
            raise InputError(f"{path} has no sheet or object {options.sheet!r}. {suggest(options.sheet, tables)}")
        tables = named
    best = max(tables.values(), key=lambda table: table.score)
    rivals = [
        name
        for name, table in tables.items()
        if table.score.named == best.score.named > 0 and table.score.has_data == best.score.has_data
    ]
    if len(rivals) > 1:
        choice = f"Give {spell('sheet')} with one of: {', '.join(rivals)}."
        raise InputError(f"{path} has the columns in several sheets or objects. {choice}")
    return best


def _remedy(name: str, tables: list[Table]) -> str:
    titles = [title[:40] for table in tables for title in table.titles[:40]]
    remedies = [suggest(name, titles)] if titles else []
    if name.strip().isdecimal():
        remedies.append("A position counts from 1, up to the number of columns.")
    elif not all(table.titles for table in tables):
        remedies.append(f"Where no header names the columns, give their positions from 1, as in {spell('price', '2')}.")
    return " ".join(remedies + [table.hint for table in tables if table.hint])
