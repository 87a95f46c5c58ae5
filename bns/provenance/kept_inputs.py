"""Keep the inputs of an analysis in its folder, as they were when its results were made.

    inputs/config.yaml   a config that asks for this analysis alone
    inputs/...           the user's modules, notebook and style, and the small files that their code opened

If the code opened any, `input_layout` says where they lie.

The data of a dataset or a backtest are not copied. The config says where they are.
"""

import os
import shutil
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from bns.errors import BNSError
from bns.files import atomic, checksum
from bns.provenance.input_layout import InputLayout, kept_around
from bns.provenance.job_records import recorded_job
from bns.provenance.opened_files import WRITTEN, versions_opened
from bns.provenance.output_records import OutputRecords
from bns.provenance.receipts import INPUTS, within
from bns.provenance.source_digests import sha256_of

CONFIG = "config.yaml"
MOST_OPENED_BYTES = 20_000_000  # Of a larger file that the user's code opened, only the checksum is kept.


def files_opened(records: OutputRecords, jobs: Iterable[Mapping[str, str]], config_folder: Path) -> dict[str, str]:
    """Return the checksums of the files that the user's code read in these jobs, apart from other results."""
    output = records.output.resolve()

    def is_result(file: Path) -> bool:
        if not file.is_relative_to(output) or file.relative_to(output).parts[1:2] == (INPUTS,):
            return False
        return records.receipt(file.relative_to(output).as_posix()) is not None

    versions = versions_opened(jobs)
    read = {name: min(found) for name, found in versions.items() if WRITTEN not in found}
    return {name: sha256 for name, sha256 in read.items() if not is_result((config_folder / name).resolve())}


def check_kept_files_were_read(opened: Mapping[str, str], config_folder: Path) -> None:
    """Refuse the results of a kept config whose code went past a kept file, and read another version elsewhere."""
    if not (kept := kept_around(config_folder)):
        return
    for name in filter(os.path.isabs, opened):
        twins = [file for file in kept[0].rglob("*") if file.name == Path(name).name and file.is_file()]
        if twins and opened[name] not in map(checksum, twins):
            raise BNSError(
                f"your code read {name}, which differs from the kept {twins[0]}. So these results do not repeat the "
                f"kept ones. Copy {kept[0]}, and let the code in that copy open the file beside it."
            )


def keep(
    home: Path,
    contents: Mapping[str, bytes],
    opened: Mapping[str, str],
    config_folder: Path,
    data: Container[str],
    layout: InputLayout,
) -> list[str]:
    """Write the inputs of the analysis in `home`, and return their names there.

    Each of the `opened` files is copied from the `config_folder`, unless its checksum is among those of the `data`.
    """
    records, kept = OutputRecords(home.parent), []

    def is_kept(name: str, sha256: str) -> bool:
        receipt = records.receipt(file := within(home.name, f"{INPUTS}/{name}"))
        return receipt is not None and receipt.sha256 == sha256 and records.has_checksum(file, sha256)

    for name, source in contents.items():
        if not is_kept(name, sha256_of(source)):
            with recorded_job(home), atomic(home / INPUTS / name) as partial:
                partial.write_bytes(source)
        kept.append(name)
    for name, sha256 in opened.items():
        if os.path.isabs(name):
            continue
        place = layout.place(name)
        if sha256 not in data and not is_kept(place, sha256):
            _copy_if_unchanged(config_folder / name, sha256, home, place)
        if is_kept(place, sha256):
            kept.append(place)
    return [f"{INPUTS}/{name}" for name in kept]


class _Changed(Exception):
    """Raised to drop the copy of a file that is no longer the one that the user's code read."""


def _copy_if_unchanged(file: Path, sha256: str, home: Path, name: str) -> None:
    if file.is_file() and file.stat().st_size <= MOST_OPENED_BYTES:
        with suppress(_Changed), recorded_job(home), atomic(home / INPUTS / name) as partial:
            if checksum(shutil.copyfile(file, partial)) != sha256:
                raise _Changed


def lost_or_edited(records: OutputRecords, analysis: str) -> list[str]:
    """Return the kept inputs of an analysis that are no longer as they were written."""
    kept = records.receipts_of(sorted(records.names(analysis, f"{INPUTS}/")))
    return [name for name, receipt in kept.items() if not records.has_checksum(name, receipt.sha256)]
