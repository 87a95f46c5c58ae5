"""How a config wants its figures and tables to look, as plain data that passes to jobs. It changes no number."""

import json
import tempfile
import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

PAGE_WIDTH = 6.5  # inches: the text width of a journal page
_WIDEST_COLUMN = 4


@dataclass(frozen=True)
class Style:
    settings: str = ""  # the text of a Matplotlib style file, which goes on top of ours
    width: float = PAGE_WIDTH
    titles: bool = True

    @property
    def page_width(self) -> float | None:
        """In inches, for LaTeX tables to fit. A narrow figure is one of two columns. Without a style it is unknown."""
        if self == Style():
            return None
        return self.width if self.width > _WIDEST_COLUMN else 2 * self.width

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls(**json.loads(text))

    def to_json(self) -> str:
        return json.dumps(asdict(self))


def parse_settings(text: str) -> dict[str, Any]:
    """As Matplotlib's parser reads them, which takes only a file. It raises a ValueError for a bad value."""
    if not text:
        return {}
    import matplotlib  # slow to load

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (file := Path(folder, "user.mplstyle")).write_text(text, encoding="utf-8")
        parsed = matplotlib.rc_params_from_file(file, fail_on_error=True, use_default_template=False)
        return {str(key): value for key, value in parsed.items()}
