"""Write a package's README.md, in the form that journals' data editors ask for, and its reproduce.sh."""

import json
import posixpath
import re
import shlex
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2

from bns.archive.finished import Analysis, FinishedResults
from bns.archive.inputs import DataFile, InputFolder, folder_of, kept_code
from bns.archive.results import RESULTS
from bns.archive.wheel import WHEEL
from bns.montecarlo.scenario import Scenario
from bns.present import catalog
from bns.present.own_files import CAPTION_KEY
from bns.provenance.job_environment import Environment
from bns.provenance.receipts import INPUTS, UNSTAMPED
from bns.provenance.source_digests import code_version
from bns.results import file_names
from bns.words import listed
from bns.workflow.terminal.messages import duration, size

WHEEL_FILE, LOCK_FILE, VENV = f"environment/{WHEEL}", "environment/requirements.lock", "environment/venv"
_RERUN = "rerun"
_NUMERICAL = ("numpy", "scipy", "numba")
_WITHOUT_CAPTION = {
    file_names.FILTERED: "The filtered and the smoothed variance at each step.",
    file_names.WINDOW_ESTIMATES: "The estimates of each model in each window.",
}
_MODULES = {  # the source, within the wheel, of each kind's figures and tables
    "scenarios": "bns/present/{}/scenario.py",
    "datasets": "bns/present/{}/dataset.py",
    "backtests": "bns/present/backtest/{}.py",
}


@dataclass(frozen=True)
class Contents:
    """What the instructions must say of a package."""

    results: FinishedResults
    folders: list[InputFolder]
    included: Collection[str]  # the names of the data files that go in
    withheld: list[str]  # the results that stay out with the data
    local: list[str]  # the packages that no index has
    one_platform: list[str]

    @property
    def data(self) -> list[DataFile]:
        return [file for folder in self.folders for file in folder.data.values()]


def script(contents: Contents) -> str:
    return _render("reproduce.sh", contents)


def readme(contents: Contents) -> str:
    analyses = contents.results.analyses
    usage = [analysis.manifest["usage"] for analysis in analyses]
    made_by = [each for analysis in analyses for each in analysis.manifest["environments"].values()]
    examples = {series["example"] for each in analyses for series in each.section["resolved"].get("series", ())}
    return _render(
        "README.md",
        contents,
        analyses=[_describe(analysis, contents) for analysis in analyses],
        code_version=code_version(),
        packages={name: analyses[0].manifest["requirements"]["packages"].get(name) for name in _NUMERICAL},
        time=_time(usage),
        memory=size(1e6 * max(each["peak_megabytes"] for each in usage)),
        disk=size(sum(entry["bytes"] for each in analyses for entry in each.manifest["files"].values())),
        machines=sorted({machine for each in usage for machine in each["machines"]}),
        **{f"{key}s": sorted({each[key] for each in made_by if key in each}) for key in ("cpu", "platform")},
        examples=sorted(examples - {""}),
        overviews=[
            f"{RESULTS}/{name}" for name in (contents.results.manifest or {}).get("files", ()) if "/" not in name
        ],
    )


def _render(name: str, contents: Contents, **fields: Any) -> str:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    templates = jinja2.Environment(
        loader=loader, undefined=jinja2.StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    templates.filters |= {"quote": shlex.quote, "code": _as_code, "text": _as_text, "listed": listed}
    first, results = contents.results.analyses[0], f"{_working(contents.folders[0].base)}/{RESULTS}"
    runs = [
        {
            "root": each.root,
            "working": _working(each.root),
            "folder": _working(each.working),
            "analyses": list(each.configs),
            "configs": [
                posixpath.relpath(f"/{each.base}/{name}", f"/{each.working}") for name in each.configs.values()
            ],
            "output": posixpath.relpath(f"/{results}", f"/{_working(each.working)}"),
        }
        for each in contents.folders
    ]
    part = "" if contents.results.manifest else f"/{first.name}"
    places = {"wheel": WHEEL_FILE, "lock": LOCK_FILE, "venv": VENV, "original": RESULTS + part, "rerun": results + part}
    python = first.manifest["requirements"]["python"]
    versions = {"python": python, "minor": ".".join(python.split(".")[:2])}
    return templates.get_template(f"{name}.jinja").render(contents=contents, runs=runs, **places, **versions, **fields)


def _working(folder: str) -> str:
    """Return the copy of a folder of inputs in which reproduce.sh works."""
    return _RERUN + folder.removeprefix(INPUTS)


def _describe(analysis: Analysis, contents: Contents) -> dict[str, Any]:
    folder, section = folder_of(analysis, contents.folders), analysis.section
    own = list(kept_code(analysis, folder.base).values())
    notebook = next((name for name in own if Path(name).name == section.get("notebook", {}).get("file")), None)
    config = f"{folder.base}/{folder.configs[analysis.name]}"
    return {
        "name": analysis.name,
        "kind": analysis.kind.removesuffix("s"),
        "description": section["resolved"].get("description", ""),
        "config": config,
        "own": [name for name in own if name != config],
        "notebook": notebook,
        "seed": section["seed"],
        "time": _time([analysis.manifest["usage"]]),
        "earlier": _earlier_software(analysis),
        "outputs": list(_outputs(analysis, notebook)),
    }


def _outputs(analysis: Analysis, notebook: str | None) -> Iterator[dict[str, Any]]:
    """Yield each figure and table, with the code that makes it and the results that it is made from."""
    files: dict[str, list[str]] = {}
    for name in analysis.manifest["files"]:
        if name.startswith(("figures/", "tables/", f"{file_names.OWN}/")):
            files.setdefault(name.rpartition(".")[0], []).append(name)
    captions = _own_captions(analysis) if notebook else {}
    for stem, names in files.items():
        group, _, name = stem.partition("/")
        is_own, read = group == file_names.OWN, analysis.manifest["files"][names[0]]["inputs"]
        yield {
            "stem": stem,
            "formats": [each.rpartition(".")[2] for each in names],
            "shows": " ".join(filter(None, map(captions.get, names))) or "Added by the notebook."
            if is_own
            else _WITHOUT_CAPTION.get(names[0]) or _first_sentence(analysis, group, name),
            "program": notebook if is_own else _MODULES[analysis.kind].format(group),
            "read": [each for each in read if not each.endswith(".png")],
        }


def _own_captions(analysis: Analysis) -> dict[str, str]:
    """Return the captions that the notebook gave its figures and tables, by the names of their files."""
    cells = json.loads((analysis.folder / "report.ipynb").read_bytes())["cells"]
    notes = (output.get("metadata", {}).get(CAPTION_KEY, {}) for cell in cells for output in cell.get("outputs", ()))
    return {file: caption for note in notes for file, caption in note.items()}


def _first_sentence(analysis: Analysis, group: str, name: str) -> str:
    """Return the start of a caption. A figure's name is that of its kind, then any estimator, point or series."""
    kinds = (name.rsplit("_", cut)[0] for cut in range(name.count("_") + 1))
    kind = next((kind for kind in kinds if Path(catalog.caption_file(group, kind)).is_file()), None)
    if kind and (analysis.kind, group) == ("scenarios", "figures"):
        kind = catalog.figure_caption(Scenario.from_dict(analysis.section["resolved"]), kind)
    return re.split(r"(?<=\.) ", catalog.caption(group, kind))[0] if kind else ""


def _earlier_software(analysis: Analysis) -> list[str]:
    """Return the software of any jobs that ran with another bns, Python or numerical package than the package has."""
    needs = analysis.manifest["requirements"]
    now = {"bns": code_version(), "Python": needs["python"], **needs["packages"]}

    def differences(job: Environment) -> str:
        numerical = {name: version for name, version in job.get("packages", {}).items() if name in _NUMERICAL}
        used = {"bns": job.get("code_version"), "Python": job.get("python"), **numerical}
        return listed([f"{name} {version}" for name, version in used.items() if version and version != now.get(name)])

    made = (entry for name, entry in analysis.manifest["files"].items() if not name.startswith(UNSTAMPED))
    return sorted(
        {differences(analysis.manifest["environments"][key]) for each in made for key in each["made_by"]} - {""}
    )


def _time(usage: list[dict[str, Any]]) -> str:
    is_whole = all(each["is_whole"] for each in usage)  # Earlier releases did not record the time of a job.
    return f"{'' if is_whole else 'more than '}{duration(sum(each['cpu_seconds'] for each in usage))}"


def _as_code(text: str) -> str:
    """Return a Markdown code span, which is safe in a table too."""
    text = re.sub(r"[\r\n]", " ", text).replace("|", "\\|")
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}" if "`" in text else f"`{text}`"


def _as_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$#&~])", r"\\\1", " ".join(text.split()))
