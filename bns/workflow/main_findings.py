"""Choose the findings that a run prints at its end. The index step saves them, so that printing them opens no cube."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from bns.files import checksum, write_text
from bns.present.labels import counted

if TYPE_CHECKING:
    from bns.present.index import Listing

_FILE = ".work/main_findings.json"
_MOST_LINES = 5


def select(listings: Sequence["Listing"]) -> list[str]:
    """Return the lines to show: concerns come first, and the analyses take turns."""
    ranked = []
    for listing in listings:
        name, main = listing.name, listing.main_findings
        others = [finding for finding in listing.findings if finding not in main]
        if others and not others[0].is_concern:  # The first is on failed fits, where good news matters least.
            others.append(others.pop(0))
        concerns = [text for text, is_concern in (*main, *others) if is_concern]
        ranked += [(False, turn, f"{name}, a concern: {text}") for turn, text in enumerate(concerns)]
        # Good news beside a concern would blunt it, so then only the main findings are shown.
        good = [text for text, is_concern in (main if concerns else (*main, *others)) if not is_concern]
        shown = good if len(listings) == 1 else good[:1]
        ranked += [(True, turn, f"{name}: {text}") for turn, text in enumerate(shown)]
    ranked.sort(key=lambda each: each[:2])
    lines, rest = [line for _, _, line in ranked[:_MOST_LINES]], ranked[_MOST_LINES:]
    if more_concerns := sum(not is_good for is_good, _, _ in rest):
        lines.append(f"The page has {counted(more_concerns, 'more concern')}.")
    elif rest:
        lines.append("The page has more findings.")
    return lines


def save(listings: Sequence["Listing"], warnings: Sequence[str], output: Path) -> None:
    content = {"page": checksum(output / "index.html"), "warnings": warnings, "lines": select(listings)}
    write_text(output / _FILE, json.dumps(content))


def load(output: Path) -> tuple[list[str], list[str]]:
    """Return the saved warnings and lines, or none if they do not belong to the index page that is there now."""
    try:
        saved = json.loads((output / _FILE).read_bytes())
        return (saved["warnings"], saved["lines"]) if saved["page"] == checksum(output / "index.html") else ([], [])
    except (OSError, ValueError):
        return [], []
