"""The command `bns compare`, which says whether two runs agree, and otherwise where and by how much they differ."""

import math
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bns.errors import InputError
from bns.formatting import number
from bns.present.labels import counted
from bns.results.comparison.analyses import AnalysisComparison, is_table
from bns.results.comparison.monte_carlo import LEAST_REPLICATIONS
from bns.results.comparison.runs import Comparison
from bns.results.comparison.tally import Difference, OneSided, Tally, label
from bns.words import listed

_DIFFERENT, _BAD_INPUT, _INCOMPLETE = 1, 2, 3  # The parser too exits with 2, and `bns verify` with 3.
_FEW = 3  # Without --all, no more than this many names, values or files are shown in one place.
_LONGEST_TEXT = 60


def compare(options: Namespace) -> int:
    try:
        found = Comparison(*options.folders)
        lines = list(_Account(found, None if options.all else _FEW).lines())
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return _BAD_INPUT
    print("\n".join(lines))
    return _DIFFERENT if found.differs else 0 if found.is_complete else _INCOMPLETE


class _Account:
    """A comparison in words. Each list in it is cut to `most` entries, unless that is None."""

    def __init__(self, found: Comparison, most: int | None) -> None:
        self.found, self.most = found, most

    def lines(self) -> Iterator[str]:
        found = self.found
        notable = [each for each in found.analyses if each.differs or not each.is_complete]
        notable.sort(key=lambda each: not each.differs)
        for each in notable[: self.most]:
            outcome = "differs" if each.differs else "agrees as far as it can be compared"
            yield f"{each.name or 'The overview of all analyses'} {outcome}:"
            yield from (f"  {line}" for line in self._of_analysis(each))
        rest = notable[len(notable[: self.most]) :]
        agreeing = [each for each in found.analyses if each not in notable and each.name]
        groups = {
            "Also different": [each.name for each in rest if each.differs],
            "Also compared only in part": [each.name for each in rest if not each.differs],
            f"Only in {found.folders[0]}": found.only[0],
            f"Only in {found.folders[1]}": found.only[1],
            "Without estimates in either run": found.without_estimates,
            "Equal up to rounding": [each.name for each in agreeing if _is_rounded(each)],
            "Identical": [each.name for each in agreeing if not _is_rounded(each)],
        }
        yield from (f"{title}: {self._some(names, 3)}." for title, names in groups.items() if names)
        yield self._verdict()

    def _verdict(self) -> str:
        found = self.found
        tallies = [tally for each in found.analyses for tally in each.tallies]
        compared = f"Compared {sum(each.values for each in tallies):,} values in {counted(len(tallies), 'file')}"
        if found.differs:
            return f"{compared}: the runs differ." + (" Add --all to see more." if self.most and tallies else "")
        rounded = sum(each.unequal for each in tallies)
        outcome = f"agree, {rounded:,} of them only up to rounding" if rounded else "are identical"
        return f"{compared}: " + (f"all {outcome}." if found.is_complete else f"these {outcome}, but they are not all.")

    def _of_analysis(self, analysis: AnalysisComparison) -> Iterator[str]:
        folders = self.found.folders
        for side in analysis.unfinished:
            yield f"Its run in {folders[side]} has not finished."
        if analysis.lost:
            yield f"Listed in a manifest, but missing from both runs: {self._some(analysis.lost)}."
        if analysis.differs and all(releases := analysis.releases) and releases[0] != releases[1]:
            yield f"The runs come from different releases of bns, {listed(releases)}, whose defaults may differ."
        if analysis.differs and (changes := list(analysis.changed_settings())):
            if any("checksums" in name for name, *_ in changes):
                yield "The data files differ."
            if shown := [f"{name} is {_against(*values)}" for name, *values in changes if "checksums" not in name]:
                yield f"The settings differ: {self._some(shown)}."
        for side, folder in enumerate(folders):
            if own := self._one_sided(analysis.one_sided, side):
                yield f"Only {folder} has {own}."
            if own := self._one_sided(analysis.of_other_release, side):
                yield f"Other code of bns made the runs, and only {folder} has {own}."
            if edited := [file for where, file in analysis.edited if where == side]:
                yield f"Changed in {folder} since its run: {self._some(edited)}."
        differing = [each for each in analysis.tallies if each.differing]
        edited = [file for _, file in analysis.edited]
        # Once a cube differs, the files after it are bound to, and only an edited one is news.
        has_cause = bool(differing) and not is_table(differing[0].file)
        chosen = [
            each for each in differing if not (self.most and has_cause) or each is differing[0] or each.file in edited
        ]
        chosen += [each for each in differing if each.file == "scores.nc" and each not in chosen]
        for each in chosen[: self.most]:
            yield from self._of_file(each)
        if others := [each.file for each in differing if each not in chosen[: self.most]]:
            yield f"Also different: {self._some(others)}."
        is_another_sample = any(each.kind == "replication" for each in analysis.one_sided)
        if analysis.has_summaries and (is_another_sample or any(each.file.startswith("summary") for each in differing)):
            yield from self._monte_carlo(analysis)

    def _of_file(self, tally: Tally) -> Iterator[str]:
        where = f", of {self._some(list(tally.estimators))}" if tally.estimators else ""
        where += f", in {self._some(list(tally.variables))}" if len(tally.variables) > 1 else ""
        shown = tally.largest[: self.most]
        verb, end = (
            "differs" if tally.differing == 1 else "differ",
            ". The most:" if len(shown) < tally.differing else ":",
        )
        yield f"{tally.file}: {tally.differing:,} of {counted(tally.values, 'value')} {verb}{where}{end}"
        yield from (f"  {_difference(each, tally.unit)}" for each in shown)

    def _monte_carlo(self, analysis: AnalysisComparison) -> Iterator[str]:
        found = analysis.monte_carlo()
        if found is None:
            yield f"No performance measure has the {LEAST_REPLICATIONS} replications in both runs that a test needs."
            return
        measures, chance = f"{found.gaps.values:,} performance measures", f"Chance explains up to {found.limit:.1f}."
        if found.holds:
            largest = max((each.errors for each in found.gaps.largest), default=0)
            yield f"All {measures} agree within Monte Carlo error: they differ by up to {largest:.1f} errors. {chance}"
            return
        yield f"The {measures} do not all agree within Monte Carlo error. {chance}"
        beyond = [each for each in found.gaps.largest if not each.errors <= found.limit]
        yield from (f"  {_difference(each, found.gaps.unit)}" for each in beyond[: self.most])

    def _one_sided(self, found: Sequence[OneSided], side: int) -> str:
        by_kind: dict[str, dict[str, None]] = {}
        for each in found:
            if each.side == side:
                by_kind.setdefault(each.kind, {}).update(dict.fromkeys(each.names))
        return "; ".join(f"{kind} {self._some(list(names))}" for kind, names in by_kind.items())

    def _some(self, names: Sequence[str], times: int = 1) -> str:
        if self.most is None or len(names) <= times * self.most + 1:
            return listed(names)
        return f"{', '.join(names[: times * self.most])} and {len(names) - times * self.most:,} more"


def _is_rounded(analysis: AnalysisComparison) -> bool:
    return any(each.unequal for each in analysis.tallies)


def _difference(found: Difference, unit: str) -> str:
    place = ", ".join(f"{name}={label(value)}" for name, value in found.place.items())
    size = f", by {number(found.relative, 2)} of its size" if math.isfinite(found.relative) else ""
    size = f", by {number(found.errors, 2)} {unit}" if math.isfinite(found.errors) else size
    return f"{found.variable}{f' at {place}' if place else ''}: {_against(found.first, found.second)}{size}"


def _against(first: Any, second: Any) -> str:
    """Return two values, with enough digits to tell them apart."""
    for digits in range(6, 18):
        texts = [_shown(value, digits) for value in (first, second)]
        if texts[0] != texts[1]:
            break
    return " against ".join(texts)


def _shown(value: Any, digits: int) -> str:
    if isinstance(value, float | np.floating):
        return "missing" if math.isnan(value) else f"{value:.{digits}g}"
    if isinstance(value, str):
        return repr(str(value) if len(value) <= _LONGEST_TEXT else f"{value[:_LONGEST_TEXT]}…")
    return "missing" if value is None else label(value)
