"""Find the analyses of a results folder, and refuse any that are unfinished, edited or made by another bns."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from bns.errors import InputError
from bns.provenance import receipts
from bns.provenance.audit import Audit
from bns.provenance.code_record import CodeRecord
from bns.provenance.folders import analyses_in, is_analysis
from bns.provenance.input_layout import InputLayout
from bns.provenance.kinds import FILES_BY_KIND
from bns.provenance.manifest import ANALYSIS_KEY, NAME, Manifest, sections
from bns.provenance.receipts import INPUTS, TOP
from bns.provenance.set_aside import original_place
from bns.provenance.source_digests import code_version
from bns.words import listed

_MOST_PROBLEMS_SHOWN = 10


@dataclass(frozen=True)
class Analysis:
    """A finished scenario, dataset or backtest."""

    folder: Path
    manifest: Manifest

    @property
    def name(self) -> str:
        return self.manifest[ANALYSIS_KEY]

    @property
    def kind(self) -> str:
        return next(kind for kind in FILES_BY_KIND if self.manifest[kind])

    @property
    def section(self) -> dict[str, Any]:
        return self.manifest[self.kind][self.name]

    @property
    def data(self) -> dict[str, str]:
        """The checksum of each data file, by the name that the config gives it."""
        resolved = self.section["resolved"]
        return dict(zip(resolved.get("files", ()), resolved.get("checksums", ()), strict=True))

    @property
    def config_folder(self) -> Path | None:
        code = CodeRecord.load(self.folder)
        return self._beside(code.config_folder) if code and code.config_folder else None

    @cached_property
    def layout(self) -> InputLayout:
        return InputLayout.load(self.folder / INPUTS) or InputLayout()

    @property
    def data_folder(self) -> Path | None:
        return self._beside(self.section["config_folder"]) if self.data else None

    def _beside(self, relative: str) -> Path:
        return (original_place(self.folder) / relative).resolve()


@dataclass(frozen=True)
class FinishedResults:
    output: Path
    manifest: Manifest | None  # It is None if the user has named the folder of one analysis.
    analyses: list[Analysis]
    notes: list[str]


def finished_results(folder: Path) -> FinishedResults:
    """Check every file of a results folder, or of one analysis, against its manifest."""
    is_single = is_analysis(folder)
    output, names = (folder.resolve().parent, [folder.resolve().name]) if is_single else (folder, analyses_in(folder))
    if not names:
        raise InputError(f"{folder} holds no results. Give a results folder, or the folder of one analysis in it.")
    audit = Audit(output)
    manifests = {name: audit.check_manifest(name) for name in ([] if is_single else [TOP]) + names}
    _refuse_problems(audit)
    if unfinished := [name for name in names if not manifests[name]]:
        remedy = "Run the config again to finish, or move what you do not need out of the results folder."
        raise InputError(
            f"the run has not finished for {listed([str(output / each) for each in unfinished])}. {remedy}"
        )
    finished = {name: manifest for name, manifest in manifests.items() if manifest}
    analyses = {name: Analysis(output / name, finished[name]) for name in names}
    for analysis in analyses.values():
        _check_code(analysis)
    if not is_single:
        if TOP not in finished or sections(finished[TOP]).keys() != set(names):
            remedy = "Run one of its configs again, which writes that last."
            raise InputError(f"{folder} has no {NAME} that covers just the analyses in it. {remedy}")
        analyses = {name: analyses[name] for name in sections(finished[TOP])}
    for name, manifest in finished.items():
        audit.check_finished(name, manifest)
    _refuse_problems(audit)
    _check_requirements(list(analyses.values()))
    return FinishedResults(output, finished.get(TOP), list(analyses.values()), _unlisted(output, finished))


def _refuse_problems(audit: Audit) -> None:
    if problems := list(audit.problems.values()):
        if len(problems) > _MOST_PROBLEMS_SHOWN:
            problems[_MOST_PROBLEMS_SHOWN:] = [f"... and {len(problems) - _MOST_PROBLEMS_SHOWN:,} more"]
        lead = f"the results in {audit.output} are not as their run left them:"
        raise InputError("\n  ".join([lead, *problems]) + "\nRun their config again, which sets any edit aside.")


def _check_code(analysis: Analysis) -> None:
    manifest, config = analysis.manifest, analysis.section["config"]
    made, keeps_inputs = manifest["code_version"], "requirements" in manifest
    if made == code_version() and keeps_inputs:
        return
    if keeps_inputs:
        remedy = f"Archive it with that bns, or run {config} again with this one, into the same results folder."
    else:
        remedy = (
            f"That release kept no inputs, so run {config} again with this one, into the same results folder. "
            f"If the config is lost, its text stands under `configs` in the {NAME} there."
        )
    kept = "The run keeps all estimates that a replay confirms."
    raise InputError(f"{analysis.folder} was made by bns {made}, and this is {code_version()}. {remedy} {kept}")


def _check_requirements(analyses: list[Analysis]) -> None:
    """Refuse analyses that no single environment can repeat."""
    versions: dict[str, tuple[str, Analysis]] = {}
    for analysis in sorted(analyses, key=lambda each: each.manifest["created"], reverse=True):
        needs = analysis.manifest["requirements"]
        for name, version in {"Python": needs["python"], **needs["packages"], **needs["local"]}.items():
            latest, other = versions.setdefault(name, (version, analysis))
            if version != latest:
                raise InputError(
                    f"{analysis.folder} was made with {name} {version}, and {other.folder} with {latest}. Run "
                    f"{analysis.section['config']} again, which keeps all estimates that a replay confirms, or "
                    "archive each of these folders alone."
                )


def _unlisted(output: Path, manifests: dict[str, Manifest]) -> list[str]:
    """Return a note on the files among the figures and tables that no run has made."""
    known = {file for name, manifest in manifests.items() for file in receipts.listed(manifest, name)}
    groups = (output / name / group for name in filter(None, manifests) for group in ("figures", "tables", "own"))
    found = sorted({file.relative_to(output).as_posix() for group in groups for file in group.glob("[!.]*")} - known)
    return [f"Left out, since no run has made them: {', '.join(found)}."] if found else []
