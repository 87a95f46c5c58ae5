"""A job's side of the record: it checks what it reads, and leaves a receipt for what it writes."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from bns.errors import BNSError
from bns.study.record import receipts
from bns.study.record.files import checksum, witnessed
from bns.study.record.ledger import CHANGED, UNRECORDED, Ledger
from bns.study.record.receipts import Receipt, owner_of, within

Read = dict[str, Receipt]


def home_of_batch(file: Path) -> Path:
    """The scenario's folder, for a file such as batches/KEY/0-99.filed.json."""
    return file.parent.parent.parent


def making(folder: Path, reads: Iterable[str | Path] = (), config_hash: str = "") -> AbstractContextManager[Read]:
    """For a job in the folder of a scenario or dataset. Without a `config_hash`, its files get that of their inputs."""
    return making_in(folder.parent, [within(folder.name, str(name)) for name in reads], config_hash)


@contextmanager
def making_in(output: Path, reads: Iterable[str], config_hash: str = "") -> Iterator[Read]:
    """Give the receipts of the inputs. Each file that the block writes through `atomic` gets one of its own.

    The checksum is taken, and the receipt saved, before the file has its name. So there is no moment at which an edit
    could be certified, or at which a kill could leave a file without its receipt.
    """
    ledger = Ledger(output)
    read = _checked(ledger, reads)
    checksums = {name: receipt.sha256 for name, receipt in read.items()}
    config_hash = config_hash or next((each.config_hash for each in read.values() if each.config_hash), "")

    def check_again(names: Iterable[str]) -> None:
        _refuse(ledger, {name: CHANGED for name in names if not ledger.holds(name, checksums[name])})

    def witness(written: Path, target: Path) -> None:
        check_again(checksums)
        name = target.relative_to(output).as_posix()
        ledger.rescue(name)
        receipts.save(output, name, Receipt(checksum(written), checksums, config_hash if owner_of(name) else ""))

    try:
        with witnessed(witness):
            yield read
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
