"""The last lines of a run: its main findings, and the page to open."""

from collections.abc import Sequence
from pathlib import Path

from bns.present.labels import counted
from bns.terminal import words
from bns.wiring import headlines

NOTHING_TO_DO = "Nothing to be done: all that was asked for is up to date."
_MOST_FINDINGS = 5


def closing_lines(output: Path) -> tuple[list[str], list[str]]:
    """The datasets' warnings, and the lines themselves."""
    entries = headlines.load(output)
    warnings = [f"warning: dataset {entry.name!r}: {text}" for entry in entries for text in entry.warnings]
    return warnings, [*main_findings(entries), f"Open {output / 'index.html'}"]


def main_findings(entries: Sequence[headlines.Entry]) -> list[str]:
    """Concerns first, and each entry's first before any second. A concern that finds no room is counted."""
    ranked = []
    for entry in entries:
        concerns = [text for text, is_concern in entry.findings if is_concern]
        ranked += [(False, turn, entry.name, text) for turn, text in enumerate(concerns)]
        # Good news beside a concern would blunt it, but a scenario with tests was run for those.
        fine = [text for text, is_concern in entry.findings[: entry.of_tests if concerns else None] if not is_concern]
        ranked += [(True, turn, entry.name, text) for turn, text in enumerate(fine if len(entries) == 1 else fine[:1])]
    ranked.sort(key=lambda each: each[:2])
    shown, rest = ranked[:_MOST_FINDINGS], ranked[_MOST_FINDINGS:]
    lines = [f"{name}: {text}" if is_fine else f"{name}, a concern: {text}" for is_fine, _, name, text in shown]
    if concerned := [name for is_fine, _, name, _ in rest if not is_fine]:
        lines.append(f"The page has {counted(len(concerned), 'more concern')}, in {words.names(concerned)}.")
    elif rest:
        lines.append(f"The page has more, on {words.names(name for _, _, name, _ in rest)}.")
    return lines
