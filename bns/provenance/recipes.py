"""Read and write recipes. A step's recipe is a digest of its config and code, in a file that is an input of its rule.

Snakemake reruns a step whose input is newer than its outputs, or than any file that is made from them. That needs none
of Snakemake's own records, which stay behind when a results folder moves. So whenever the workflow is loaded, a step's
recipe is written anew unless the receipts of all its outputs show it.
"""

import secrets
from pathlib import Path

from bns.files import write_text


def location(output: Path, analysis: str, step: str) -> Path:
    return output / ".work" / "recipes" / analysis / f"{step}.recipe"


def read(output: Path, analysis: str, step: str) -> str:
    try:
        return location(output, analysis, step).read_text().partition("\n")[0]
    except FileNotFoundError:
        return ""


def renew(output: Path, analysis: str, step: str, recipe: str) -> None:
    """Write a recipe with a random second line, since Snakemake ignores a newer input whose checksum it knows."""
    write_text(location(output, analysis, step), f"{recipe}\n{secrets.token_hex(8)}\n")
