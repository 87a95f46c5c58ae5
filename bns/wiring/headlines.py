"""The findings of the index page as plain data, so that the terminal can show them without opening a cube."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bns.formatting import significant
from bns.present.labels import symbol
from bns.study.record.files import checksum, write_text

_FILE = ".work/headlines.json"


class Entry(NamedTuple):
    """Of a scenario or a dataset."""

    name: str
    findings: Sequence[tuple[str, bool]]  # the most telling first, each with whether it is a concern
    warnings: Sequence[str]  # of a dataset's fit. Every run gives those of a scenario anew.
    of_tests: int = 0  # how many of the first findings are on its tests


def of_scenario(name: str, findings: Sequence[tuple[str, bool]], of_tests: Sequence[tuple[str, bool]]) -> Entry:
    """A scenario with tests was run for those. That few fits failed comes first on the page, but says least."""
    others = [finding for finding in findings if finding not in of_tests]
    if others and not others[0][1]:
        others.append(others.pop(0))
    return Entry(name, [*of_tests, *others], [], len(of_tests))


def of_fit(name: str, fit: Mapping[str, Any]) -> Entry:
    if "cause" in fit:
        return Entry(
            name,
            [(f"There is no estimate from {fit['observations']:,} observations.", True)],
            [fit["cause"], *fit["warnings"]],
        )
    estimates = [
        f"{symbol(parameter)} = {significant(value)}{_interval(fit, parameter)}"
        for parameter, value in fit["estimates"].items()
        if value is not None and parameter not in fit["fixed"]
    ]
    kind = fit.get("interval_kind", "robust")
    text = f"From {fit['observations']:,} observations, with 95% {kind} intervals: {', '.join(estimates)}."
    if fit["warnings"]:
        text += " Mind the warnings on this fit."
    return Entry(name, [(text, False)], fit["warnings"])


def _interval(fit: Mapping[str, Any], parameter: str) -> str:
    ends = fit.get("intervals", fit["robust_intervals"])[parameter]
    return "" if None in ends else " ({} to {})".format(*map(significant, ends))


def save(entries: Sequence[Entry], output: Path) -> None:
    write_text(output / _FILE, json.dumps({"page": checksum(output / "index.html"), "entries": entries}))


def load(output: Path) -> list[Entry]:
    """None at all, unless they are those of the page that is there now."""
    try:
        saved, page = json.loads((output / _FILE).read_bytes()), checksum(output / "index.html")
        return [Entry(*entry) for entry in saved["entries"]] if saved["page"] == page else []
    except (OSError, ValueError, KeyError, TypeError):
        return []
