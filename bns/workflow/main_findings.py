"""The last lines of a run: its main findings. The index step saves them, so that showing them opens no cube."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from bns.present.labels import counted
from bns.provenance.files import checksum, write_text

_FILE = ".work/main_findings.json"
_MOST_LINES = 5


class Findings(NamedTuple):
    """The findings of one analysis, the most important first."""

    name: str
    sentences: Sequence[tuple[str, bool]]  # each with whether it is a concern
    warnings: Sequence[str] = ()  # that are stored with the results, and that every run repeats
    always_shown: int = 0  # So many of the first sentences may be shown even beside a concern.


def select(analyses: Sequence[Findings]) -> list[str]:
    """Return the lines to show: concerns first, and each analysis's first before any second."""
    ranked = []
    for name, sentences, _, always_shown in analyses:
        concerns = [text for text, is_concern in sentences if is_concern]
        ranked += [(False, turn, f"{name}, a concern: {text}") for turn, text in enumerate(concerns)]
        # Good news beside a concern would blunt it.
        good = [text for text, is_concern in sentences[: always_shown if concerns else None] if not is_concern]
        shown = good if len(analyses) == 1 else good[:1]
        ranked += [(True, turn, f"{name}: {text}") for turn, text in enumerate(shown)]
    ranked.sort(key=lambda each: each[:2])
    lines, rest = [line for _, _, line in ranked[:_MOST_LINES]], ranked[_MOST_LINES:]
    if more_concerns := sum(not is_good for is_good, _, _ in rest):
        lines.append(f"The page has {counted(more_concerns, 'more concern')}.")
    elif rest:
        lines.append("The page has more findings.")
    return lines


def save(analyses: Sequence[Findings], output: Path) -> None:
    warnings = [text for each in analyses for text in each.warnings]
    content = {"page": checksum(output / "index.html"), "warnings": warnings, "lines": select(analyses)}
    write_text(output / _FILE, json.dumps(content))


def load(output: Path) -> tuple[list[str], list[str]]:
    """Return the saved warnings and lines, or none if they do not belong to the index page that is there now."""
    try:
        saved = json.loads((output / _FILE).read_bytes())
        return (saved["warnings"], saved["lines"]) if saved["page"] == checksum(output / "index.html") else ([], [])
    except (OSError, ValueError):
        return [], []
