"""Write and read plans: the JSON files that tell jobs the settings of one analysis, or of the whole run."""

import json
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from bns.files import write_text
from bns.montecarlo.batching import Batching
from bns.montecarlo.own_measures import OwnMeasure, importing_measures
from bns.provenance.code_record import CODE


def location(output: Path, analysis: str) -> Path:
    return output / ".work" / (f"plans/{analysis}" if analysis else "study") / "plan.json"


def write(file: Path, plan: Mapping[str, Any]) -> bool:
    """Write a plan unless the file holds it already, and return whether it was written."""
    text = json.dumps(plan)
    if file.is_file() and file.read_bytes() == text.encode():
        return False
    write_text(file, text)
    return True


def read(file: str | Path) -> dict[str, Any]:
    return json.loads(Path(file).read_bytes())


def batching_of(file: str | Path) -> Batching:
    return Batching.from_dict(read(file)["batching"])


def own_measures_of(file: str | Path, folder: Path) -> AbstractContextManager[list[OwnMeasure]]:
    """Load the user's own performance measures for a block, from the copies in the scenario's `folder`."""
    settings = read(file)["measures"]
    return importing_measures(settings["paths"], Path(settings["config_folder"]), folder / CODE)
