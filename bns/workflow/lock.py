"""The lock that allows one run at a time in a results folder. It ends with its process, so it is never stale."""

import errno
import fcntl
import os
import socket
from pathlib import Path

from bns.errors import InputError
from bns.files import PARTIAL

_held: dict[Path, int] = {}


def acquire(output: Path) -> bool:
    """Lock the folder until this process ends. Return False if its file system has no locks."""
    file = output.resolve() / ".work" / "lock"
    if file in _held:
        return True
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(f"cannot write results to {output}: {error.strerror}") from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(descriptor)
        if error.errno not in (errno.EAGAIN, errno.EACCES):
            return False
        raise InputError(
            f"another run is using {output} ({file.read_text() or 'just started'}). "
            "Wait for it, stop it, or choose another folder with `bns run --output`."
        ) from None
    _held[file] = descriptor
    _remove_partial_files(output)
    os.ftruncate(descriptor, 0)
    os.write(descriptor, f"process {os.getpid()} on {socket.gethostname()}".encode())
    return True


def _remove_partial_files(output: Path) -> None:
    """Remove the partial files of killed jobs. A nested results folder has its own lock, and is left alone."""
    for folder, children, files in os.walk(output):
        children[:] = [child for child in children if not Path(folder, child, ".work", "lock").exists()]
        for name in files:
            if name.endswith(PARTIAL):
                Path(folder, name).unlink(missing_ok=True)
