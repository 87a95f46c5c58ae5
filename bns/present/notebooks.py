"""Run a report notebook with papermill, and save it with its HTML."""

import os
import tempfile
from pathlib import Path

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import KernelManager

from bns.present.pages import notebook_page
from bns.shipped import ROOT
from bns.study.record.files import write_text
from bns.study.record.provenance import Stamp

_LONGEST_SOCKET_FOLDER = 60  # A socket's whole path must fit in about 100 bytes.


def execute(name: str, folder: Path, stamp: Stamp) -> None:
    """The kernel is this Python's whatever the user has installed, and talks over files, since ports are raced for."""
    source = ROOT / "notebooks" / f"{name}.ipynb"
    base = None if len(os.fsencode(tempfile.gettempdir())) < _LONGEST_SOCKET_FOLDER else "/tmp"
    with tempfile.TemporaryDirectory(dir=base) as private:
        os.environ["IPYTHONDIR"] = private  # no user's start-up files, and no history on a shared disk
        manager = KernelManager(
            kernel_name="python3",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            client_class="jupyter_client.asynchronous.AsyncKernelClient",
            transport="ipc",
            ip=f"{private}/kernel",
            connection_file=f"{private}/connection.json",
        )
        try:
            notebook = papermill.execute_notebook(
                nbformat.read(source, as_version=4),
                None,
                parameters={"folder": ".", "config_hash": stamp["config_hash"]},
                kernel_name="python3",
                cwd=str(folder.resolve()),
                progress_bar=False,
                start_timeout=600,
                km=manager,
            )
        finally:
            if manager.has_kernel:
                manager.shutdown_kernel(now=True)
    notebook.metadata.papermill.input_path = f"notebooks/{source.name}"
    notebook.metadata["bns"] = stamp
    write_text(folder / "report.ipynb", nbformat.writes(notebook))
    write_text(folder / "report.html", notebook_page(notebook, stamp))
