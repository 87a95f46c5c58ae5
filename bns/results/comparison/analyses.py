"""Compare the files of one analysis in two runs, from its estimates to the tables that follow from them."""

import csv
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bns.errors import InputError
from bns.files import leaves
from bns.provenance.kinds import FILES_BY_KIND, kind_of
from bns.provenance.manifest import WITHHELD
from bns.provenance.output_records import OutputRecords
from bns.provenance.receipts import TOP, within
from bns.results import file_names as names
from bns.results.comparison import margins, texts
from bns.results.comparison.arrays import Rule, compare_cubes, compare_estimates
from bns.results.comparison.monte_carlo import Agreement, agreement
from bns.results.comparison.tally import MONTE_CARLO_ERRORS, OneSided, Tally
from bns.results.cubes import Results, load_cube
from bns.results.rounding import FORMULA_TOLERANCE, SEARCH_TOLERANCE

_TABLES = [f"{folder}/[!.]*.{suffix}" for suffix in ("csv", "tex") for folder in ("tables", names.OWN)]
# The files of each kind of analysis, with the sources before what is computed from them.
_FILES = {
    "scenarios": [*names.CUBES, names.EXAMPLE_PATH, *_TABLES],
    "datasets": [*reversed(names.FITS), names.SAVED_FIT, *_TABLES],
    "backtests": [names.forecasts_of("[!.]*"), names.SCORES, *_TABLES],
    None: [name for name in names.overviews(has_datasets=True) if not name.endswith(".html")],
}
_SUMMARIES = (names.SUMMARY, names.GENERIC_SUMMARY)
_TIMINGS = "tables/cost.tex"
_MAGNIFICATION = 100  # A result may move this many times as far as its sources did, such as a ratio or a quantile.
_NOT_SETTINGS = {"description", "files", "detail"}


@dataclass(frozen=True)
class Side:
    """One run's folder of an analysis, or with the name TOP its results folder."""

    output: Path
    name: str

    @property
    def folder(self) -> Path:
        return self.output / self.name

    @cached_property
    def records(self) -> OutputRecords:
        return OutputRecords(self.output, read_only=True)

    @cached_property
    def kind(self) -> str | None:
        return None if self.name == TOP else kind_of(self.folder)

    @cached_property
    def attributes(self) -> dict[str, Any]:
        """The stamp and the settings in its main cube, or for a results folder its manifest."""
        if self.kind is None:
            return self.records.unedited_manifest(TOP) or {}
        if self.kind == "scenarios":
            return Results(self.folder).rows.attrs
        if "fit.nc" in self.withheld:
            fit = json.loads((self.folder / "fit.json").read_bytes())
            return fit | {"resolved_scenario": json.dumps(fit["resolved"])}
        return load_cube(self.folder / FILES_BY_KIND[self.kind].estimates[0]).attrs

    @cached_property
    def withheld(self) -> set[str]:
        """The files that a replication package has left out, since they hold the values of the data."""
        manifest = self.name != TOP and self.records.unedited_manifest(self.name)
        return {name for name in (manifest or {}).get(WITHHELD, ()) if not (self.folder / name).exists()}

    @property
    def is_finished(self) -> bool:
        return self.records.exists(within(self.name, names.MANIFEST)) or bool(self.records.unedited_manifest(self.name))

    def files(self) -> list[str]:
        found = (file for pattern in _FILES[self.kind] for file in sorted(self.folder.glob(pattern)))
        return [name for file in found if (name := file.relative_to(self.folder).as_posix()) != _TIMINGS]

    def lost_files(self) -> list[str]:
        """Return the files to compare that its manifest lists, but that are gone."""
        listed = (self.records.unedited_manifest(self.name) or {}).get("files", ())
        wanted = (name for name in listed if any(Path("/", name).match(f"/{each}") for each in _FILES[self.kind]))
        return [name for name in wanted if name != _TIMINGS and not (self.folder / name).exists()]

    def is_as_made(self, file: str) -> bool | None:
        """Return whether a file has the checksum that its job recorded, or None if there is no record."""
        receipt = self.records.receipt(within(self.name, file))
        return self.records.has_checksum(within(self.name, file), receipt.sha256) if receipt else None

    def made_by(self, file: str, key: str) -> set[str | None]:
        """Return an entry of the environments of the jobs that made a file. It is None where it was not recorded."""
        receipt = self.records.receipt(within(self.name, file))
        return {job.get(key) for job in receipt.made_by} if receipt and receipt.made_by else {None}


class AnalysisComparison:
    """The comparison of an analysis in two runs, or of the files at the top of their folders. It runs on creation."""

    def __init__(self, name: str, first: Side, second: Side) -> None:
        self.name, self.sides = name, (first, second)
        self.tallies: list[Tally] = []
        self.edited: list[tuple[int, str]] = []  # the side and name of each unequal file that is not as it was made
        listing = Tally("")
        present = {*first.files(), *second.files()}
        self.lost = sorted({*first.lost_files(), *second.lost_files()} - present)  # Neither run has these any more.
        self.withheld = first.withheld | second.withheld
        files = ([file for file in side.files() if file not in self.withheld] for side in self.sides)
        for file in listing.shared("file", *files, is_layout=True):
            try:
                self._compare(file)
            except InputError:
                raise
            except (AttributeError, IndexError, KeyError, RuntimeError, TypeError, ValueError, csv.Error) as error:
                places = " or ".join(str(side.folder / file) for side in self.sides)
                raise InputError(f"{places} is damaged, or not as bns writes it: {error!r}") from None
        self.one_sided: list[OneSided] = []  # These count as differences,
        self.of_other_release: list[OneSided] = []  # and these do not.
        for tally in (*self.tallies, listing):
            for each in tally.one_sided:
                found = self.of_other_release if self._is_due_to_release(tally.file, each) else self.one_sided
                found += [each] * (each not in found)

    @property
    def differs(self) -> bool:
        return bool(self.one_sided) or any(each.differing for each in self.tallies)

    @property
    def is_complete(self) -> bool:
        return not (self.unfinished or self.of_other_release or self.lost)

    @property
    def releases(self) -> list[str]:
        """The release of bns that made each run's estimates. A resumed run may have several."""
        versions = (str(side.attributes.get("code_version", "")) for side in self.sides)
        return [", ".join(dict.fromkeys(re.findall(r"\d+(?:\.\d+)+", each))) for each in versions]

    @property
    def unfinished(self) -> list[int]:
        """The sides whose run has not finished."""
        return [index for index, side in enumerate(self.sides) if side.name != TOP and not side.is_finished]

    def changed_settings(self) -> Iterator[tuple[str, Any, Any]]:
        """Yield each setting that both runs have with other values. It may explain a difference, but is none itself."""
        first, second = (
            dict(leaves(json.loads(side.attributes.get("resolved_scenario", "{}")))) for side in self.sides
        )
        ignored = (
            _NOT_SETTINGS if self.sides[0].kind == "scenarios" else {*_NOT_SETTINGS, "name"}
        )  # It seeds the paths.
        for place in (place for place in first if place in second and not ignored & {*place}):
            if first[place] != second[place]:
                yield ".".join(map(str, place)), first[place], second[place]

    @property
    def has_summaries(self) -> bool:
        return self.sides[0].kind == "scenarios" and {*_SUMMARIES} <= {each.file for each in self.tallies}

    def monte_carlo(self) -> Agreement | None:
        return agreement(self._summaries(file) for file in _SUMMARIES)

    def _compare(self, file: str) -> None:
        tally, files = Tally(file), (self.sides[0].folder / file, self.sides[1].folder / file)
        is_copy = file.endswith(".tex") or self.sides[0].name == TOP
        if is_copy and all(side.is_as_made(file) for side in self.sides):
            return  # Its numbers are those of other files, and its layout depends on the style and the configs.
        if file == names.ESTIMATES:
            first, second = (Results(side.folder) for side in self.sides)
            compare_estimates(tally, first, second, is_same_installation=not self._may_be_rounded(file))
        elif file.endswith(".tex"):
            texts.compare_latex(tally, files)
        elif file.endswith(".csv"):
            is_same = not any(each.unequal for each in self._cubes()) and not (
                self.withheld and self._may_be_rounded(file)
            )
            texts.compare_csv(tally, files, self._inherited_tolerance(file), has_same_sources=is_same)
        elif file.endswith(".json"):
            texts.compare_fits(tally, files, self._own_tolerance(file))
        else:
            self._compare_cube(tally)
        if tally.differing and self._follows_from_rounding(file):
            tally.put_down_to_rounding()
        if tally.differing or tally.one_sided:
            self.edited += [(i, file) for i, side in enumerate(self.sides) if side.is_as_made(file) is False]
        self.tallies.append(tally)

    def _compare_cube(self, tally: Tally) -> None:
        file = tally.file
        rule: Rule
        if file in _SUMMARIES:
            tolerance, tally.unit = self._inherited_tolerance(file), MONTE_CARLO_ERRORS
            rule = partial(margins.of_summary, may_cross=tolerance > _MAGNIFICATION * FORMULA_TOLERANCE)
            compare_cubes(tally, *self._summaries(file), rule, tolerance)
            return
        first, second = (load_cube(side.folder / file) for side in self.sides)
        tolerance = self._inherited_tolerance(file) if file == names.SCORES else self._own_tolerance(file)
        rules = {names.COVARIANCE: margins.of_covariance, names.SCORES: margins.of_scores, "fit.nc": margins.of_fit}
        if "remark" in first and tolerance > FORMULA_TOLERANCE:
            # A window's search may end elsewhere on a ridge. As in a replay, the forecasts show whether that matters.
            first, second = (cube.drop_vars(["parameters", "remark"]) for cube in (first, second))
        compare_cubes(tally, first, second, rules.get(file, margins.of_series), tolerance)

    def _summaries(self, file: str) -> tuple[xr.Dataset, xr.Dataset]:
        """Return both summaries, with the same reasons for a failure. A summary leaves out some that did not occur."""
        cubes = [load_cube(side.folder / file) for side in self.sides]
        reasons = max((cube["reason"].values for cube in cubes if "reason" in cube.dims), key=len, default=None)
        for index, cube in enumerate(cubes):
            if "coverage" in cube and "coverage_of_all" not in cube:  # Release 0.1.0 gave the second the first's name.
                cube = cube.rename(coverage="coverage_of_all", coverage_mcse="coverage_of_all_mcse")
            cubes[index] = cube.reindex(reason=reasons, fill_value=0) if "reason" in cube.dims else cube
        return cubes[0], cubes[1]

    def _own_tolerance(self, file: str) -> float:
        """Return the tolerance of a file that is computed from no other. It is wide if a search may have moved it."""
        may_search = file != names.EXAMPLE_PATH
        if self.sides[0].kind == "datasets":
            may_search = "log_likelihood" in json.loads((self.sides[0].folder / "fit.json").read_bytes())
        return SEARCH_TOLERANCE if may_search and self._may_be_rounded(file) else FORMULA_TOLERANCE

    def _inherited_tolerance(self, file: str) -> float:
        """Return the tolerance of a file that is computed from the cubes so far, from how far rounding moved those."""
        if any(name.endswith(".nc") for name in self.withheld):  # How far rounding moved them is unknown.
            return self._own_tolerance(file)
        moved = max((each.moved for each in self._cubes()), default=0)
        if moved and any(side.is_as_made(file) is False for side in self.sides):
            return FORMULA_TOLERANCE
        return float(np.clip(_MAGNIFICATION * moved, FORMULA_TOLERANCE, SEARCH_TOLERANCE))

    def _follows_from_rounding(self, file: str) -> bool:
        """Return whether the same code of bns made a file in both runs, from sources that differ only by rounding.

        Then so does the file, even where a count, a mark or a rank has jumped.
        """
        cubes = self._cubes()
        is_rounding = any(each.unequal for each in cubes) and not any(
            each.differing or each.one_sided for each in cubes
        )
        if not (is_rounding and (file.startswith("tables/") or file == names.SCORES)):
            return False
        is_same_seed = len({side.attributes["seed"] for side in self.sides}) == 1
        return (
            is_same_seed and self._is_same(file, "code_version") and all(side.is_as_made(file) for side in self.sides)
        )

    def _is_due_to_release(self, file: str, found: OneSided) -> bool:
        """Return whether only one run has a variable, a column or a file because another release made the other."""
        lacking = self.sides[1 - found.side]
        versions = {side.attributes.get("code_version") for side in self.sides}
        if not found.is_layout or len(versions) == 1 or file.startswith(f"{names.OWN}/") or not lacking.is_finished:
            return False
        if file:
            return all(edited != file for _, edited in self.edited)
        were_made = lacking.records.receipts_of(within(lacking.name, name) for name in found.names)
        return not were_made and not any(name.startswith(f"{names.OWN}/") for name in found.names)

    def _may_be_rounded(self, file: str) -> bool:
        """Return whether another installation may explain that a search ended elsewhere. It explains no edit."""
        return not self._is_same(file, "installation") and all(
            side.is_as_made(file) is not False for side in self.sides
        )

    def _is_same(self, file: str, key: str) -> bool:
        first, second = (side.made_by(file, key) for side in self.sides)
        return first == second and None not in first

    def _cubes(self) -> list[Tally]:
        return [each for each in self.tallies if not is_table(each.file)]


def is_table(file: str) -> bool:
    return file.endswith((".csv", ".tex"))
