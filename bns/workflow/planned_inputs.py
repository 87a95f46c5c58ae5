"""Gather, as a run starts, the config, notebook and style that an analysis will keep with its results."""

import json
import os
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, Any

from bns.montecarlo.plugin_sources import own_sources
from bns.montecarlo.procedures import module_of
from bns.present.own_notebook import code_of, read_notebook
from bns.provenance.kept_inputs import CONFIG
from bns.provenance.receipts import INPUTS
from bns.provenance.source_digests import closure, imported_names
from bns.workflow.config.document import Quoted, parse_document, read_text
from bns.workflow.config.extract import DATA_FOLDER, as_yaml, section_of

if TYPE_CHECKING:
    from bns.workflow.analyses.analysis_jobs import AnalysisJobs

_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def planned_inputs(analysis: "AnalysisJobs") -> dict[str, bytes]:
    """Return the files by their names from the config's folder. The modules that jobs import are in code/."""
    document, folder, files = analysis.document, analysis.config_folder, {}
    content = {key: value for key, value in document.content.items() if key in ("seed", "style")}
    section = section_of(document.content[analysis.kind], analysis.name, analysis.resolved.get("options", {}))
    if (seed := analysis.resolved.get("seed")) is None:  # A dataset ignores the config's.
        content.pop("seed", None)
    elif content.get("seed", "0") != str(seed):
        content = {"seed": None} | content | {"seed": str(seed)}  # `--config seed=` may have replaced the config's.
    if given := content.get("style", {}).get("file"):
        content["style"] = content["style"] | {"file": (name := _name_within(given))}
        files[name] = _style_text(folder / Path(given).expanduser(), analysis.style.settings).encode()
    if analysis.own_notebook:
        notebook = read_notebook(analysis.own_notebook)
        section["notebook"] = name = _name_within(section["notebook"])
        files[name] = _notebook_text(notebook).encode()
        modules = sorted(closure(imported_names(code_of(notebook)), folder))
        files |= {module.relative_to(folder).as_posix(): module.read_bytes() for module in modules}
    if truth := analysis.resolved.get("truth"):  # No job calls this function, so its module has no copy in code/.
        files |= own_sources([module_of(truth)], folder)
    if analysis.resolved.get("files"):
        section[DATA_FOLDER] = Quoted(os.path.relpath(analysis.data_folder, analysis.folder.resolve() / INPUTS))
    content[analysis.kind] = {analysis.name: section}
    is_whole = parse_document(document.file, document.text).content == content  # Then its comments can stay.
    return files | {CONFIG: (document.text if is_whole else as_yaml(content)).encode()}


def _name_within(given: str) -> str:
    """Return a file's name in inputs/, which is the config's unless that leads out of the config's folder."""
    path = Path(given).expanduser()
    if path.is_absolute() or ".." in path.parts:
        return Quoted(path.name)
    return given if given == PurePath(given).as_posix() else Quoted(path.as_posix())


def _style_text(file: Path, settings: str) -> str:
    """Return a style file with its comments, or only the run's `settings` if it has changed since they were read."""
    text = read_text(file, "style file")
    lines = [line for line in map(str.strip, text.splitlines()) if line and not line.startswith("#")]
    return text if lines == settings.splitlines() else f"{settings}\n"


def _notebook_text(notebook: dict[str, Any]) -> str:
    """Return a notebook with only what a run reads of it. Its outputs and metadata may name the user's folders."""
    not_run: dict[str, Any] = {"execution_count": None, "outputs": []}
    cells = [
        cell | {"source": cell["source"].splitlines(keepends=True)} | (not_run if cell["cell_type"] == "code" else {})
        for cell in notebook["cells"]
    ]
    content = {"cells": cells, "metadata": {"kernelspec": _KERNEL}, "nbformat": 4, "nbformat_minor": 4}
    return json.dumps(content, indent=1) + "\n"
