"""A step's recipe is a digest of the config and the code that it depends on, in a file that its rule reads.

Snakemake reruns a step whose input is newer than its outputs, or than any file that is made from them. That needs none
of Snakemake's own records, which stay behind when a results folder moves. So whenever the workflow is loaded, a step's
recipe is written anew unless the receipts of all its outputs show it.
"""

import secrets
from pathlib import Path

from bns.study.record.files import write_text


def location(output: Path, owner: str, step: str) -> Path:
    return output / ".work" / "recipes" / owner / f"{step}.recipe"


def read(output: Path, owner: str, step: str) -> str:
    try:
        return location(output, owner, step).read_text().partition("\n")[0]
    except FileNotFoundError:
        return ""


def renew(output: Path, owner: str, step: str, recipe: str) -> None:
    """The second line is random, because Snakemake passes over a newer input whose checksum it has seen before."""
    write_text(location(output, owner, step), f"{recipe}\n{secrets.token_hex(8)}\n")
