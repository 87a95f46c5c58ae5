"""Read a user's own report notebook, without loading the libraries that run it."""

import json
from pathlib import Path
from typing import Any

from bns.errors import InputError
from bns.files import digest, read_up_to
from bns.provenance.source_digests import closure, files_digest, imported_names

_MAX_BYTES = 50_000_000
_REMEDY = "`bns init --notebook` writes one to start from."


def read_notebook(file: Path) -> dict[str, Any]:
    """Return the notebook's cells, each with its source as one string and without its outputs."""
    raw = read_up_to(file, _MAX_BYTES, "notebook", if_unreadable=_REMEDY, if_too_large="Clear its outputs.")
    try:
        content = json.loads(raw)
        cells = [_cell(cell) for cell in content["cells"]]
        language = str(content.get("metadata", {}).get("kernelspec", {}).get("language", "python"))
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{file} is not a Jupyter notebook of format 4, or it is damaged. {_REMEDY}") from None
    if not language.lower().startswith("python"):
        raise InputError(f"{file} is in {language}, but a report must be in Python. For others, use `bns export`.")
    if not cells:
        raise InputError(f"{file} has no cells. {_REMEDY}")
    return {"cells": cells}


def notebook_digest(notebook: dict[str, Any], folder: Path) -> str:
    """Return a digest of the cells, and of the modules in the config's `folder` that they import."""
    return digest([notebook, files_digest(closure(imported_names(code_of(notebook)), folder.resolve()))])


def code_of(notebook: dict[str, Any]) -> str:
    return "\n".join(cell["source"] for cell in notebook["cells"] if cell["cell_type"] == "code")


def _cell(cell: dict[str, Any]) -> dict[str, Any]:
    if cell["cell_type"] not in ("code", "markdown", "raw"):
        raise ValueError(cell["cell_type"])
    tags = [str(tag) for tag in cell.get("metadata", {}).get("tags", ())]
    kept = {"cell_type": cell["cell_type"], "source": "".join(cell["source"]), "metadata": {"tags": tags}}
    return kept | {"attachments": dict(cell["attachments"])} if cell.get("attachments") else kept
