"""The command `bns run`, which checks the config and then starts Snakemake."""

import gc
import os
import re
from argparse import Namespace
from pathlib import Path

from bns.errors import InputError
from bns.montecarlo.plugins import limiting_imports
from bns.shipped import ROOT
from bns.workflow.config.load import load_study
from bns.workflow.settings import Settings

_TAKE_A_FILE = ("--profile", "--workflow-profile", "--report-metadata")
_IS_DRY = re.compile(r"--dry[\w-]*|-[a-zA-Z]*n[a-zA-Z]*")
_SETS_CORES = re.compile(r"(--cores|--jobs|--profile|--executor)(=.*)?|-[a-z]*[cje]\w*")


def run(options: Namespace) -> int:
    settings, passed = split(options.arguments)
    with limiting_imports(is_dry_run=any(map(_IS_DRY.fullmatch, passed))):
        load_study(settings.configs, settings.seed)  # before Snakemake's slow start, so that a mistake shows at once
    if not any(map(_SETS_CORES.fullmatch, passed)) and "SNAKEMAKE_PROFILE" not in os.environ:
        passed += ["--cores", "all"]
    if not any(argument.startswith("--workflow-profile") for argument in passed):
        passed += ["--workflow-profile", str(ROOT / "profiles" / "default")]

    gc.set_threshold(200_000)  # At the default, collections take a sixth of the time of the imports.
    from bns.cli.launch import launch

    return launch(settings, passed)


def split(arguments: list[str]) -> tuple[Settings, list[str]]:
    """Return the settings of bns, and the remaining arguments, which are for Snakemake.

    A config comes first, follows --configfile, or ends in .yaml. Any other file in the results folder is a target.
    """
    files: list[str] = []
    overrides: dict[str, str] = {}
    passed: list[str] = []
    option = ""  # the one that the next value belongs to, if any
    for argument in _separated(arguments):
        if option == "--output" and not argument.startswith("--"):
            overrides["output"], option = argument, ""
        elif argument.startswith("-"):
            if option == "--output":
                break
            option = argument
            if option not in ("--output", "--config", "-C", "--configfile", "--configfiles"):
                passed.append(argument)
        elif option in ("--config", "-C") and "=" in argument:
            name, _, value = argument.partition("=")
            overrides[name] = value
        elif option in _TAKE_A_FILE:
            passed.append(_profile(argument) if option == "--profile" else argument)
            option = ""
        elif option in ("", "--configfile", "--configfiles") or _is_yaml(argument):
            files.append(argument)
        elif option in ("--config", "-C"):
            raise InputError(f"--config takes name=value, such as seed=2, not {argument!r}")
        else:
            passed.append(argument)
    if option == "--output" or overrides.get("output") == "":
        raise InputError("--output needs the name of a folder")
    output = Settings.of((), overrides).output
    targets = [name for name in files if output in Path(name).parents and not _is_yaml(name)]
    return Settings.of([_config(name) for name in files if name not in targets], overrides), targets + passed


def _is_yaml(name: str) -> bool:
    return name.lower().endswith((".yaml", ".yml"))


def _separated(arguments: list[str]) -> list[str]:
    """Split each `--option=value` that bns reads into two arguments."""
    ours = ("--output=", "--profile=", "--config=", "--configfile=")
    return [part for each in arguments for part in (each.split("=", 1) if each.startswith(ours) else [each])]


def _config(name: str) -> Path:
    """Return the user's file, or else a shipped one such as config/studies/regimes.yaml."""
    shipped = ROOT / name
    return shipped if not Path(name).exists() and name.startswith("config/") and shipped.is_file() else Path(name)


def _profile(name: str) -> str:
    """Return the user's profile folder, or else a shipped one, or else the name for Snakemake to look up."""
    shipped = ROOT / "profiles" / name
    here = any(Path(name).glob("*.yaml"))
    return str(shipped) if not here and shipped.is_dir() else name
