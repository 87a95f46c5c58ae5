"""Check the inputs of a job against their receipts, and save a receipt for each of its outputs."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from bns.errors import BNSError
from bns.files import before_publishing, checksum
from bns.provenance import receipts, recipes
from bns.provenance.job_environment import Environment, this_environment
from bns.provenance.output_records import CHANGED, OutputRecords
from bns.provenance.receipts import TOP, Receipt, analysis_of, outdated, within
from bns.provenance.usage import usage_so_far


@dataclass
class Job:
    """What goes into the receipts of a running job. The job may set any field but `read` before it writes."""

    read: dict[str, Receipt]  # the receipts of its inputs
    made_by: list[Environment] = field(default_factory=list)  # the environments, if it only gathers other jobs' results
    opened: Callable[[], dict[str, str]] = dict  # It returns the checksums of the files that a user's code has read.
    check: Callable[[], None] = lambda: None  # It raises if the job's results must not be saved.


def folder_of_batch(file: Path) -> Path:
    """Return the scenario's folder for a file such as batches/KEY/0-99.filed.json."""
    return file.parent.parent.parent


def recorded_job(
    folder: Path, reads: Iterable[str | Path] = (), config_hash: str = "", *, step: str = ""
) -> AbstractContextManager[Job]:
    """Record a job in the folder of one analysis. Without a `config_hash`, the outputs get that of the inputs."""
    names = [within(folder.name, str(name)) for name in reads]
    return recorded_job_in(folder.parent, names, config_hash, step=step, analysis=folder.name)


@contextmanager
def recorded_job_in(
    output: Path, reads: Iterable[str], config_hash: str = "", *, step: str = "", analysis: str = TOP
) -> Iterator[Job]:
    """Check a job's inputs, and save a receipt for each file that the block writes through `atomic`.

    The checksum is taken, and the receipt saved, before the file gets its final name. So a receipt never holds the
    checksum of an edited file, and a kill never leaves a file without its receipt.
    """
    records, recipe = OutputRecords(output), recipes.read(output, analysis, step) if step else ""
    job = Job(_check_inputs(records, reads))
    checksums = {name: receipt.sha256 for name, receipt in job.read.items()}
    config_hash = config_hash or next((each.config_hash for each in job.read.values() if each.config_hash), "")

    def check_again(names: Iterable[str]) -> None:
        _refuse(records, {name: CHANGED for name in names if not records.has_checksum(name, checksums[name])})

    def save_receipt(written: Path, target: Path) -> None:
        check_again(checksums)
        job.check()
        name = target.relative_to(output).as_posix()
        records.rescue(name)
        of_config, made_by = config_hash if analysis_of(name) else "", job.made_by or [this_environment()]
        receipt = Receipt(checksum(written), checksums, of_config, recipe, made_by, job.opened(), usage_so_far())
        receipts.save(output, name, receipt)

    try:
        with before_publishing(save_receipt):
            yield job
    except Exception:
        check_again(filter(records.exists, checksums))  # An edit may be why the job failed.
        raise


def _check_inputs(records: OutputRecords, names: Iterable[str]) -> dict[str, Receipt]:
    """Return the receipts of a job's inputs. Refuse inputs that are missing, edited or at odds with each other."""
    read, faults = {}, {}
    for name in names:
        receipt = records.receipt(name)
        if fault := records.fault(name, receipt) if records.exists(name) else "is missing":
            faults[name] = fault
        elif receipt:
            read[name] = receipt
    faults |= {name: f"was made from another version of {source}" for name, source in outdated(read, read).items()}
    _refuse(records, faults)
    return read


def _refuse(records: OutputRecords, faults: dict[str, str]) -> None:
    if faults:
        lines = [f"{records.output / name} {fault}, so it cannot be used." for name, fault in faults.items()]
        remedy = "Run the same command again. That sets an edit aside and rebuilds the file."
        raise BNSError("\n".join([*lines, remedy]))
