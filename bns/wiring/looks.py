"""What the figures, tables and report of a scenario or dataset depend on, beside its results and our code."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from bns.study.design.notebook import notebook_digest, read_notebook
from bns.study.design.style import Style


class Looks:
    """None of it is in the config's hash, so a change reruns those and nothing before them."""

    def __init__(self, style: Style, shipped_notebook: str, config: Path, own_notebook: Path | None = None) -> None:
        self.style, self.page_width = style.to_json(), style.page_width
        self.recorded: dict[str, Any] = {} if style == Style() else {"style": asdict(style)}  # in the manifest
        source: dict[str, Any] = {"shipped": shipped_notebook}
        if own_notebook:
            digest = notebook_digest(read_notebook(own_notebook), config.parent)
            self.recorded["notebook"] = {"file": own_notebook.name, "digest": digest}
            places = {"file": own_notebook, "config_folder": config.parent}
            source = {key: os.path.relpath(path.resolve()) for key, path in places.items()}
            source |= {"digest": digest, "style": asdict(style)}
        self.notebook = json.dumps(source)
