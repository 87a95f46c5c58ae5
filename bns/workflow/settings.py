"""A run's configs, results folder, seed and conda file. They come from the command or a user's `module`."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import yaml

from bns.errors import InputError, suggest
from bns.shipped import CONDA_ENVIRONMENT, PAPER_CONFIG
from bns.workflow.analyses.kinds import KINDS
from bns.workflow.config.document import parse_document, read_document
from bns.workflow.config.load import Study, load_documents, load_study

_PACKED = "bns_run"
_OVERRIDES = ("seed", "output", "conda_env")
_OUR_KEYS = ("seed", "style", *KINDS)
_OF_MODULE = Path("module-config.yaml")  # the name of a config that is no file. Paths in it start from here.


@dataclass(frozen=True)
class Settings:
    configs: tuple[Path, ...]
    output: Path
    seed: str | None = None
    conda_file: Path = CONDA_ENVIRONMENT  # the jobs' environment under --sdm conda
    is_module: bool = False  # Then the config may have other keys, for the user's own rules.
    text: str | None = None  # the config itself, if it is no file

    def __post_init__(self) -> None:
        if set(str(self.output)) & set("{}\n"):
            raise InputError(f"the results folder {str(self.output)!r} has a brace or line break. Choose another name.")

    @classmethod
    def of(cls, configs: Sequence[str | Path], overrides: Mapping[str, Any]) -> Self:
        """Return the settings for some config files. `overrides` are the values of Snakemake's --config."""
        for key in overrides:
            if key not in _OVERRIDES:
                raise InputError(f"--config cannot set {key!r}; edit the config file. {suggest(key, _OVERRIDES)}")
        seed, name = overrides.get("seed"), overrides.get("output", "results")
        if not isinstance(name, str | Path) or not name:
            raise InputError(f"output needs the name of a folder, not {name!r}. In a file, put it in quotes.")
        output = Path(name).expanduser()
        if str(output).startswith("-"):  # A command would take it for an option.
            output = output.absolute()
        files, conda_file = tuple(map(Path, configs)) or (PAPER_CONFIG,), _conda_file(overrides)
        return cls(files, output, None if seed is None else str(seed), conda_file)

    @classmethod
    def of_workflow(cls, workflow: Any, config: Mapping[str, Any]) -> Self:
        """Return a workflow's settings. bns reads the config files itself, since Snakemake would take 010 for 8."""
        if not workflow.modifier.is_main_snakefile():
            return cls._of_module(workflow, config)
        given = _as_typed(workflow)
        if _PACKED not in given:
            return cls.of(workflow.overwrite_configfiles or (), given)
        configs, output, seed, conda_file = json.loads(bytes.fromhex(given[_PACKED][1:]))
        return cls(tuple(map(Path, configs)), Path(output), seed, Path(conda_file))

    @classmethod
    def _of_module(cls, workflow: Any, config: Mapping[str, Any]) -> Self:
        from snakemake.common.configfile import load_configfile

        if workflow.modifier.modify_path("results") != "results":
            raise InputError("the module takes no prefix. Name its folder by the key `output` of its config.")
        parsed, typed = workflow.config_settings.config, _as_typed(workflow)
        given = {key: config[key] for key in _OVERRIDES if key in config}
        given |= {key: typed[key] for key in given if key in parsed and parsed[key] == config[key]}
        if config.keys() <= given.keys():
            return cls.of((), given)
        for file in workflow.configfiles:
            read = load_configfile(file)
            if all(read.get(key) == config.get(key) for key in ("style", *KINDS)):
                if "seed" not in parsed and read.get("seed") == config.get("seed"):
                    given.pop("seed", None)
                return replace(cls.of([file], given), is_module=True)
        content = {key: config[key] for key in _OUR_KEYS if key in config}
        text = yaml.safe_dump(json.loads(json.dumps(content, default=str)), sort_keys=False, allow_unicode=True)
        return replace(cls.of([_OF_MODULE], given), is_module=True, text=text)

    def load(self) -> Study:
        if not self.is_module:
            return load_study(self.configs, self.seed)
        (file,) = self.configs
        document = read_document(file) if self.text is None else parse_document(file, self.text)
        document.content = {key: value for key, value in document.content.items() if key in _OUR_KEYS}
        return load_documents([document], self.seed)

    def packed(self) -> str:
        """Return the settings as one --config value that survives Snakemake's parsing and its quoting for a cluster."""
        fields = [[str(file.absolute()) for file in self.configs], str(self.output), self.seed, str(self.conda_file)]
        return f"{_PACKED}=x{json.dumps(fields).encode().hex()}"


def _conda_file(overrides: Mapping[str, Any]) -> Path:
    if "conda_env" not in overrides:
        return CONDA_ENVIRONMENT
    file = Path(str(overrides["conda_env"])).expanduser()
    if file.suffix not in (".yaml", ".yml") or not file.is_file():
        raise InputError(f"conda_env needs a .yaml file, such as a copy of {CONDA_ENVIRONMENT}, not {str(file)!r}")
    return file.parent.resolve() / file.name


def _as_typed(workflow: Any) -> dict[str, Any]:
    """Return the values of --config as the user typed them. Snakemake's parser turns 2024_01 into 202401."""
    settings = workflow.config_settings
    pairs = (argument.split("=", 1) for argument in settings.config_args or ())
    return {**settings.config, **{key: value for key, value in pairs if key in _OVERRIDES}}
