"""The installed `bns` command, called in this process to spare its start-up."""

import io
from contextlib import redirect_stdout
from importlib.metadata import entry_points
from unittest.mock import patch


def bns_command(*arguments, statuses=(0,)):
    """What it prints."""
    (script,) = entry_points(group="console_scripts", name="bns")
    with patch("sys.argv", ["bns", *map(str, arguments)]), redirect_stdout(io.StringIO()) as printed:
        try:
            status = script.load()()
        except SystemExit as stop:
            status = stop.code
    assert (status or 0) in statuses, f"bns {arguments} ended with {status}: {printed.getvalue()}"
    return printed.getvalue()
