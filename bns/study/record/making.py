"""A job's side of the record: it checks what it reads, and leaves a receipt for what it writes."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from bns.errors import BNSError
from bns.study.record import receipts, recipes
from bns.study.record.files import checksum, witnessed
from bns.study.record.ledger import CHANGED, UNRECORDED, Ledger
from bns.study.record.origin import Origin, this_origin
from bns.study.record.receipts import TOP, Receipt, owner_of, within

Read = dict[str, Receipt]


@dataclass
class Job:
    """The receipts of a job's inputs. A job may set the other fields before it writes."""

    read: Read
    made_by: list[Origin] = field(default_factory=list)  # if it only gathers what other jobs computed
    opened: Callable[[], dict[str, str]] = dict  # gives the checksums of the files that a user's code has read
    check: Callable[[], None] = lambda: None  # raises if what it is about to save cannot be trusted


def home_of_batch(file: Path) -> Path:
    """The scenario's folder, for a file such as batches/KEY/0-99.filed.json."""
    return file.parent.parent.parent


def making(
    folder: Path, reads: Iterable[str | Path] = (), config_hash: str = "", *, step: str = ""
) -> AbstractContextManager[Job]:
    """For a job in the folder of a scenario or dataset. Without a `config_hash`, its files get that of their inputs."""
    names = [within(folder.name, str(name)) for name in reads]
    return making_in(folder.parent, names, config_hash, step=step, owner=folder.name)


@contextmanager
def making_in(
    output: Path, reads: Iterable[str], config_hash: str = "", *, step: str = "", owner: str = TOP
) -> Iterator[Job]:
    """Check the inputs. Each file that the block writes through `atomic` gets a receipt.

    The checksum is taken, and the receipt saved, before the file has its name. So there is no moment at which an edit
    could be certified, or at which a kill could leave a file without its receipt.
    """
    ledger, recipe = Ledger(output), recipes.read(output, owner, step) if step else ""
    job = Job(_checked(ledger, reads))
    checksums = {name: receipt.sha256 for name, receipt in job.read.items()}
    config_hash = config_hash or next((each.config_hash for each in job.read.values() if each.config_hash), "")

    def check_again(names: Iterable[str]) -> None:
        _refuse(ledger, {name: CHANGED for name in names if not ledger.holds(name, checksums[name])})

    def witness(written: Path, target: Path) -> None:
        check_again(checksums)
        job.check()
        name = target.relative_to(output).as_posix()
        ledger.rescue(name)
        of_config, made_by = config_hash if owner_of(name) else "", job.made_by or [this_origin()]
        receipts.save(output, name, Receipt(checksum(written), checksums, of_config, recipe, made_by, job.opened()))

    try:
        with witnessed(witness):
            yield job
    except Exception:
        check_again(filter(ledger.exists, checksums))  # An edit may be why the job failed.
        raise


def _checked(ledger: Ledger, names: Iterable[str]) -> Read:
    read, faults = {}, {}
    for name in names:
        receipt = ledger.receipt(name)
        if not ledger.exists(name):
            faults[name] = "is missing"
        elif receipt is None:
            faults[name] = UNRECORDED
        elif not ledger.holds(name, receipt.sha256):
            faults[name] = CHANGED
        else:
            read[name] = receipt
    for name, receipt in read.items():
        for source, sha256 in receipt.read.items():
            if source in read and read[source].sha256 != sha256:
                faults[name] = f"was made from another version of {source}"
    _refuse(ledger, faults)
    return read


def _refuse(ledger: Ledger, faults: dict[str, str]) -> None:
    if faults:
        lines = [f"{ledger.output / name} {fault}, so it cannot be used." for name, fault in faults.items()]
        raise BNSError(
            "\n".join([*lines, "Run the same command again. That sets an edit aside and rebuilds the file."])
        )
