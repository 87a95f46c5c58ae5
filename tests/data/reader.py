"""What the readers say of a file: their notes, and the options that a refusal suggests."""

import re
from pathlib import Path

from bns.data.reading import read_rows
from bns.data.request import make_request
from bns.words import spelling_for


@spelling_for("command")
def notes(**options):
    """Return the notes on the file `data`."""
    return " ".join(read_rows(make_request([Path("data")], **options).data).notes)


def remedies(message):
    """Return the options with their values that a refusal suggests, exactly as it shows them."""
    assert isinstance(message, str), "The file was not refused."
    return [found.rstrip(".,") for found in re.findall(r"--[a-z-]+[ =](?:'[^']*'|\S+)", message)]
