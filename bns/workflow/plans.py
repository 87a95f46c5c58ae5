"""Write and read plans: the JSON files that tell jobs the settings of one analysis, or of the whole run."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bns.files import write_text
from bns.montecarlo.batching import Batching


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
