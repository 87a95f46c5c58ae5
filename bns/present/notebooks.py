"""Run a report notebook with papermill, and save it with its HTML."""

import json
import logging
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager
from nbclient.exceptions import DeadKernelError

from bns.errors import BNSError
from bns.files import write_text
from bns.present.own_files import collecting_own_files
from bns.present.pages import notebook_page
from bns.provenance.stamp import Stamp

_LONGEST_SOCKET_FOLDER = 60  # A socket's whole path must fit in about 100 bytes.
_NUMBER = "bns_cell"  # Cells keep their original number under this key, since papermill inserts a cell.
_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
_QUOTED_LINES = 8
_FOLDER_OF_WARNING = re.compile(r"^/[^:\n]*/(?=[^/:\n]+:\d+: )", re.MULTILINE)
_START_UP = "from bns.present.own_files import prepare_kernel\nprepare_kernel({!a}, {!a}, {!a})\ndel prepare_kernel\n"


def execute(
    source: Mapping[str, Any],
    name: str,
    folder: Path,
    stamp: Stamp,
    parameters: Mapping[str, Any],
    modules: Path | None = None,
    opened: dict[str, str] | None = None,
) -> None:
    """Run the notebook `source` in `folder`, and write report.ipynb and report.html there.

    The notebook may import from the folder `modules`. `opened` receives the checksums of the files that it reads there.
    """
    cells = [_numbered(cell, number) for number, cell in enumerate(source["cells"], 1)]
    started: list[Any] = []
    logging.getLogger("papermill").setLevel(logging.ERROR)  # It warns of each parameter that a notebook does not name.
    with collecting_own_files(folder), _kernel(modules, folder, {} if opened is None else opened) as manager:
        try:
            notebook = papermill.execute_notebook(
                nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": _KERNEL}),
                None,
                parameters={"folder": ".", "config_hash": stamp["config_hash"], **parameters},
                kernel_name="python3",
                cwd=str(folder.resolve()),
                progress_bar=False,
                start_timeout=600,
                km=manager,
                on_cell_start=lambda cell, cell_index: started.append(cell),
            )
        except papermill.PapermillExecutionError as error:
            traceback = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(error.traceback))
            print(traceback, file=sys.stderr)  # The job's log gets all of it, since the cause may lie in a module.
            raise BNSError(_failure(name, started[-1], f"{error.ename}: {error.evalue}", traceback)) from None
        except DeadKernelError:
            raise BNSError(_failure(name, started[-1], "its kernel died, perhaps for lack of memory", "")) from None
    for cell in notebook.cells:
        cell.metadata.pop(_NUMBER, None)
        for output in (each for each in cell.get("outputs", ()) if each.get("name") == "stderr"):
            output.text = _FOLDER_OF_WARNING.sub("", output.text)  # A report may be published.
    notebook.metadata.papermill.input_path = name
    notebook.metadata["bns"] = stamp
    page = notebook_page(notebook, stamp)
    write_text(folder / "report.ipynb", nbformat.writes(notebook))
    write_text(folder / "report.html", page)


def _numbered(cell: Mapping[str, Any], number: int) -> Any:
    fields = {key: value for key, value in cell.items() if key != "cell_type"}
    new_cell = getattr(nbformat.v4, f"new_{cell['cell_type']}_cell")
    try:
        return new_cell(**fields | {"metadata": cell["metadata"] | {_NUMBER: number}})
    except nbformat.ValidationError as error:
        raise BNSError(f"cell {number} of the notebook is damaged: {error.message}") from None


@contextmanager
def _kernel(modules: Path | None, home: Path, opened: dict[str, str]) -> Iterator[KernelManager]:
    """Yield a kernel that runs this Python, ignoring installed kernels. It avoids TCP ports, for which jobs race."""
    base = None if len(os.fsencode(tempfile.gettempdir())) < _LONGEST_SOCKET_FOLDER else "/tmp"
    with tempfile.TemporaryDirectory(dir=base) as private:
        os.environ["IPYTHONDIR"] = private  # IPython then skips the user's start-up files and history.
        os.environ.pop("MPLBACKEND", None)  # Only the kernel's own backend puts a figure into the notebook.
        checksum_file = Path(private, "opened.json")
        if modules:
            startup = Path(private, "profile_default", "startup")
            startup.mkdir(parents=True)
            code = _START_UP.format(str(modules.resolve()), str(home.resolve()), str(checksum_file))
            (startup / "modules.py").write_text(code)
        manager = KernelManager(
            kernel_name="python3",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            client_class="jupyter_client.asynchronous.AsyncKernelClient",
            transport="ipc",
            ip=f"{private}/kernel",
            connection_file=f"{private}/connection.json",
        )
        try:
            yield manager
            if checksum_file.exists():
                opened |= json.loads(checksum_file.read_bytes())
        finally:
            if manager.has_kernel:
                manager.shutdown_kernel(now=True)


def _failure(name: str, cell: Any, cause: str, traceback: str) -> str:
    """Return the message for a failed cell. Cells count from 1 and include Markdown cells, as in an editor."""
    where = f"cell {cell.metadata[_NUMBER]}" if _NUMBER in cell.metadata else "the cell of its parameters"
    lines = dict(enumerate(cell.source.splitlines(), 1))
    if (found := re.search(r"Cell In\[\d+\], line (\d+)", traceback)) and int(found[1]) in lines:
        where, lines = f"{where}, line {found[1]}", {0: lines[int(found[1])].strip()}
    return "\n".join([f"{name}, {where}: {cause}", *(f"    {line}" for line in list(lines.values())[:_QUOTED_LINES])])
