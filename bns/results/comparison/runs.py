"""Pair the analyses of two folders by name, and compare each pair."""

from pathlib import Path

from bns.errors import InputError
from bns.provenance.folders import analyses_in
from bns.provenance.kinds import kind_of
from bns.provenance.receipts import TOP
from bns.results.comparison.analyses import AnalysisComparison, Side
from bns.results.reading.opening import why_no_results


class Comparison:
    """The comparison of two results folders, or of the folders of two analyses. It runs on creation."""

    def __init__(self, first: Path, second: Path) -> None:
        self.folders = first, second
        self.analyses: list[AnalysisComparison] = []
        self.only: list[list[str]] = [[], []]  # for each run, the analyses that have no counterpart in the other
        self.without_estimates: list[str] = []  # those that have been started, but have no estimates in either
        for folder in self.folders:
            if not kind_of(folder) and not _kinds_in(folder):
                raise InputError(why_no_results(folder))
        _check_distinct(first, second)
        if kind_of(first) or kind_of(second):
            self._compare_single()
        else:
            self._compare_all()

    @property
    def differs(self) -> bool:
        return any(self.only) or any(each.differs for each in self.analyses)

    @property
    def is_complete(self) -> bool:
        """Whether both runs have finished, and all their results could be compared."""
        return not self.without_estimates and all(each.is_complete for each in self.analyses)

    def _compare_single(self) -> None:
        first, second = (Side(folder.resolve().parent, folder.resolve().name) for folder in self.folders)
        for single, given, other in zip((first, second), self.folders, self.folders[::-1], strict=True):
            if not kind_of(other):
                hint = f"Did you mean {other / single.name}?" if kind_of(other / single.name) else "Give two of a kind."
                raise InputError(f"{given} is the folder of one analysis, and {other} is a results folder. {hint}")
        if first.kind != second.kind:
            kinds = [str(side.kind).removesuffix("s") for side in (first, second)]
            raise InputError(f"{self.folders[0]} holds a {kinds[0]}, and {self.folders[1]} a {kinds[1]}.")
        self.analyses.append(AnalysisComparison(first.name, first, second))

    def _compare_all(self) -> None:
        first, second = self.folders
        kinds = _kinds_in(first), _kinds_in(second)
        both = [name for name, kind in kinds[0].items() if kinds[1].get(name) == kind]
        self.only = [[name for name in each if name not in both] for each in kinds]
        self.without_estimates = sorted({*analyses_in(first), *analyses_in(second)} - {*kinds[0], *kinds[1]})
        for name in both:
            _check_distinct(first / name, second / name)
            self.analyses.append(AnalysisComparison(name, Side(first, name), Side(second, name)))
        if not self.differs:  # The files at the top only repeat the analyses, so they would add nothing.
            self.analyses.append(AnalysisComparison(TOP, Side(first, TOP), Side(second, TOP)))


def _kinds_in(output: Path) -> dict[str, str]:
    return {name: kind for name in analyses_in(output) if (kind := kind_of(output / name))}


def _check_distinct(first: Path, second: Path) -> None:
    if first.samefile(second):
        raise InputError(f"{first} and {second} are the same folder. Give the folders of two runs.")
