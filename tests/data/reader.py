"""What the readers say of a file: their notes, and the options that a refusal suggests."""

import re
from pathlib import Path

from bns.data.request import Request
from bns.data.rows.days import group_into_days
from bns.data.rows.panels import check_one_series
from bns.data.rows.series import series_values
from bns.data.rows.timeline import timelines
from bns.data.sources import locate


def notes(**options):
    """Return the notes on the file `data`."""
    request = Request((Path("data"),), **options)
    ((source, names),) = locate(request)
    extracts, days = source.extract(names, request), []
    for extract, timeline in zip(extracts, timelines(extracts, request, []), strict=True):
        check_one_series(extract, timeline, next(iter(extract.columns)), request)
        if request.is_intraday:
            values = series_values(extract, "price", timeline.rows, request)
            days.append(group_into_days(values, extract, timeline, request))
    return " ".join(note for each in extracts + days for note in each.notes)


def remedies(message):
    """Return the options with their values that a refusal suggests, exactly as it shows them."""
    assert isinstance(message, str), "The file was not refused."
    return [found.rstrip(".,") for found in re.findall(r"--[a-z-]+[ =](?:'[^']*'|\S+)", message)]
