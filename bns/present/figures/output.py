"""Apply a config's style to figures, and save them with their provenance stamp."""

import json
from contextlib import AbstractContextManager
from pathlib import Path

from matplotlib.figure import Figure

from bns.files import atomic
from bns.plotting.style import styled
from bns.present.style import Style, parse_settings
from bns.provenance.stamp import Stamp


def in_style(style: Style) -> AbstractContextManager[None]:
    return styled(parse_settings(style.settings), style.width, style.titles)


def save(figure: Figure, stem: Path, stamp: Stamp) -> None:
    """Save a figure as PNG and PDF. The files carry no date, so the same results give the same bytes."""
    common = {"Title": stem.name, "Keywords": json.dumps(stamp)}
    for suffix, metadata in (("png", common | stamp), ("pdf", common | {"CreationDate": None})):
        with atomic(Path(f"{stem}.{suffix}")) as partial:
            figure.savefig(partial, format=suffix, metadata=metadata)
