"""Edit results as a user might, and ask bns about them."""

import io
import json
import os
from contextlib import redirect_stdout

from bns.cli.main import main

INCOMPLETE = 3  # the status of `bns verify` when it could not check everything


def edit(file):
    """Change a digit, and keep the size and the times. Return the new contents."""
    status, contents = file.stat(), bytearray(file.read_bytes())
    last = max(contents.rfind(digit) for digit in b"123456789")
    contents[last] = ord("2") if contents[last] == ord("1") else ord("1")
    file.write_bytes(contents)
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    return bytes(contents)


def set_aside(folder):
    """The contents by name, in a results folder in which no name was set aside twice."""
    runs = folder.glob("results/_set_aside/*")
    return {str(file.relative_to(run)): file.read_bytes() for run in runs for file in run.rglob("*") if file.is_file()}


def printed_by(*arguments, fails=False):
    """`fails` may also be the very status."""
    with redirect_stdout(io.StringIO()) as printed:
        status = main(list(map(str, arguments)))
    assert (bool(status) if fails is True else status) == fails, printed.getvalue()
    return printed.getvalue()


def verify(folder, *, sample=0, fails=False):
    printed = printed_by("verify", folder, "--sample", sample, fails=fails)
    assert ("all match" in printed) == (not fails)
    return printed


def trace(file):
    return json.loads(printed_by("trace", file, "--json"))
