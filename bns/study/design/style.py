"""How a config wants its figures to look, as plain data that passes to jobs as JSON. It changes no number."""

import json
from dataclasses import asdict, dataclass
from typing import Self

PAGE_WIDTH = 6.5  # inches: the text width of a journal page


@dataclass(frozen=True)
class Style:
    settings: str = ""  # the text of a Matplotlib style file, which goes on top of ours
    width: float = PAGE_WIDTH
    titles: bool = True

    @classmethod
    def from_json(cls, text: str) -> Self:
        return cls(**json.loads(text))

    def to_json(self) -> str:
        return json.dumps(asdict(self))
