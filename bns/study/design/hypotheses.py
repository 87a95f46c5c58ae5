"""The tests of a scenario, and all else that a batch must know beside its point and its estimators."""

import json
from dataclasses import asdict, dataclass, field, replace
from typing import Self

DEFAULT_LEVEL = 0.95
WALD, J_TEST, LR_TEST = "wald", "j", "lr"


@dataclass(frozen=True)
class Hypothesis:
    name: str  # its label in the cubes
    kind: str = WALD
    values: dict[str, float] = field(default_factory=dict)  # of a Wald test


@dataclass(frozen=True)
class Inference:
    level: float = DEFAULT_LEVEL
    tests: list[Hypothesis] = field(default_factory=list)
    with_measure: bool = False  # whether the cube has a measure's estimates, which another case alone may give

    @classmethod
    def from_json(cls, text: str) -> Self:
        fields = json.loads(text)
        return replace(cls(**fields), tests=[Hypothesis(**test) for test in fields["tests"]])

    def to_json(self) -> str:
        return json.dumps(asdict(self))


NO_TESTS = Inference()
