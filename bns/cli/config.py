"""The commands `bns init`, which writes a starter config or notebook, and `bns schema`."""

import json
import re
import shlex
from argparse import Namespace
from pathlib import Path

from bns.errors import InputError
from bns.shipped import ROOT

_NOTEBOOK = "chapter.ipynb"


def init(options: Namespace) -> None:
    if not (options.notebook or options.dataset):
        file = options.file / "config.yaml" if options.file.is_dir() else options.file
        _create(file, _starter_config())
        print(f"Wrote {file}. Edit it, then run: bns run {shlex.quote(str(file))}")
        return
    config, notebook = _config_and_notebook(options.file)
    kind = "dataset" if options.dataset else "scenario"
    _create(notebook, _starter_notebook(kind))
    line = f"notebook: {json.dumps(notebook.name, ensure_ascii=False)}"
    if config.exists() or options.file == notebook or options.dataset:
        print(f"Wrote {notebook}. Edit it, and add this line to a {kind} of a config beside it: {line}")
    else:
        _create(config, re.sub(r"# notebook: .*", lambda _: line, _starter_config()))
        print(f"Wrote {config} and its report {notebook}. Edit them, then run: bns run {shlex.quote(str(config))}")


def _config_and_notebook(given: Path) -> tuple[Path, Path]:
    if given.is_dir():
        return given / "config.yaml", given / _NOTEBOOK
    if given.suffix.lower() == ".ipynb":
        return given.with_name("config.yaml"), given
    return given, given.with_name(_NOTEBOOK)


def _starter_config() -> str:
    return (ROOT / "config" / "starter.yaml").read_text(encoding="utf-8")


def _starter_notebook(kind: str) -> str:
    """Return the shipped report, with more parameters and a last section for the user to start from."""
    names = kind, f"own_{kind}"
    shipped, own = (json.loads((ROOT / "notebooks" / f"{name}.ipynb").read_bytes()) for name in names)
    (_, _, *report), (parameters, opening, *section) = shipped["cells"], own["cells"]
    shipped["cells"] = [parameters, opening, *report, *section]
    return json.dumps(shipped, indent=1, ensure_ascii=False) + "\n"


def _create(file: Path, text: str) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        with open(file, "x", encoding="utf-8") as stream:
            stream.write(text)
    except FileExistsError:
        command = "bns init --notebook FILE.ipynb" if file.suffix.lower() == ".ipynb" else "bns init FILE"
        raise InputError(f"{file} exists already, and is left as it is. Give another name: {command}") from None


def schema(options: Namespace) -> None:
    from bns.workflow.config.load import json_schema

    print(json_schema(), end="")
