"""What to run and where to, from `bns run` or from Snakemake's own options."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from bns.errors import InputError, suggest
from bns.shipped import PAPER_CONFIG

_PACKED = "bns_run"
_OVERRIDES = ("seed", "output")


@dataclass(frozen=True)
class Settings:
    configs: tuple[Path, ...]
    output: Path
    seed: str | None = None

    def __post_init__(self) -> None:
        if set(str(self.output)) & set("{}\n"):
            raise InputError(f"the results folder {str(self.output)!r} has a brace or line break. Choose another name.")

    @classmethod
    def of(cls, configs: Sequence[str | Path], overrides: Mapping[str, Any]) -> Self:
        """`overrides` are the values of Snakemake's --config."""
        for key in overrides:
            if key not in _OVERRIDES:
                raise InputError(f"--config cannot set {key!r}; edit the config file. {suggest(key, _OVERRIDES)}")
        seed, output = overrides.get("seed"), Path(str(overrides.get("output", "results"))).expanduser()
        if str(output).startswith("-"):  # A command would take it for an option.
            output = output.absolute()
        return cls(tuple(map(Path, configs)) or (PAPER_CONFIG,), output, None if seed is None else str(seed))

    @classmethod
    def of_workflow(cls, workflow: Any) -> Self:
        """Config files are read anew: Snakemake's reader takes 010 for 8, and lets a duplicate key pass."""
        given = workflow.config_settings.config
        if _PACKED not in given:
            return cls.of(workflow.overwrite_configfiles or (), given)
        configs, output, seed = json.loads(bytes.fromhex(given[_PACKED][1:]))
        return cls(tuple(map(Path, configs)), Path(output), seed)

    def packed(self) -> str:
        """As one --config value, in a form that survives Snakemake's parsing and its quoting for a cluster."""
        fields = [[str(file.absolute()) for file in self.configs], str(self.output), self.seed]
        return f"{_PACKED}=x{json.dumps(fields).encode().hex()}"
