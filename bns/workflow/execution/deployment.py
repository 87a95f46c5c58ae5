"""Follow Snakemake's options for deploying software: run the jobs with conda, and refuse what would do nothing.

Snakemake builds an environment just before the first job. But a run must know the jobs' packages, and replay stored
estimates with them, when it prepares the results folder. So it has Snakemake's class build the same one earlier.
"""

import fcntl
import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from snakemake.deployment.conda import Env, get_env_setup_done_flag_file
from snakemake.exceptions import CreateCondaEnvironmentException, WorkflowError
from snakemake.settings.types import DeploymentMethod

from bns.errors import BNSError, InputError
from bns.workflow.interpreter import Interpreter
from bns.workflow.reuse.preparation import warn
from bns.workflow.settings import Settings

_SEARCH_PATHS = "PYTHONPATH R_LIBS PERLLIB PERL5LIB"  # Snakemake hides these from a job with conda.
_UNSUPPORTED = {
    DeploymentMethod.APPTAINER: (
        "the rules of bns name no container image, so --sdm apptainer does nothing for them. "
        "Use --sdm conda, or build the image that --containerize describes and start the whole run inside it."
    ),
    DeploymentMethod.ENV_MODULES: (
        "the rules of bns name no environment modules, so --sdm env-modules does nothing for them. "
        "Use --sdm conda, or load the modules before you start the run."
    ),
}


def is_given(option: str, shortest: str) -> bool:
    """Return whether the command has an option, which Snakemake tells a workflow only after loading it."""
    names = (argument.partition("=")[0] for argument in sys.argv[1:])
    return any(name.startswith(shortest) and option.startswith(name) for name in names)


def refuse_unsupported(workflow: Any, settings: Settings) -> None:
    """Raise an error for an option that would not do what it promises."""
    if is_given("--archive", "--ar"):
        raise InputError(
            "Snakemake's --archive would leave out bns and the results. After the run, write a replication package "
            f"with `bns archive {shlex.quote(str(settings.output))} FILE.zip`."
        )
    if is_given("--containerize", "--containeri") and not settings.conda_file.is_relative_to(Path.cwd().resolve()):
        raise InputError(
            f"an image can only be built from files below the working folder. Copy {settings.conda_file} here, and "
            f"add --config conda_env={shlex.quote(settings.conda_file.name)}."
        )
    for method, problem in _UNSUPPORTED.items():
        if method in workflow.deployment_settings.deployment_method:
            if workflow.modifier.is_main_snakefile():
                raise InputError(problem)
            if workflow.is_main_process:  # The user's own rules may need it.
                warn(problem)


def interpreter_of_jobs(workflow: Any, file: Path, *, is_dry: bool) -> Interpreter:
    """Return the Python of the jobs. With conda, build the environment of the `file`, unless the run is dry."""
    settings, only_builds = workflow.deployment_settings, is_given("--conda-create-envs-only", "--conda-cr")
    if DeploymentMethod.CONDA not in settings.deployment_method and not only_builds:
        return Interpreter.own()
    folder = os.path.abspath(settings.conda_prefix or ".snakemake/conda")
    environment = _EarlyEnv(workflow, env_file=str(file), envs_dir=folder, cleanup=settings.conda_cleanup_pkgs)
    try:
        prefix = environment.address
    except (CreateCondaEnvironmentException, WorkflowError) as error:
        raise BNSError(
            f"--sdm conda needs the command `conda`, for which mamba and micromamba cannot stand in. {error}"
        ) from None
    if workflow.is_main_process and not environment.is_built:
        if is_dry and not only_builds:
            warn(f"a run would first build the conda environment of {file}. This one uses the packages here.")
            return Interpreter.own()
        environment.build(file)
    keeps = settings.conda_not_block_search_path_envvars
    activation = environment.conda.shellcmd(prefix, "")
    return Interpreter.of_conda(
        prefix, activation if keeps else f"unset {_SEARCH_PATHS}; {activation}", keeps_search_path=keeps
    )


class _EarlyEnv(Env):
    """A conda environment that can be built while the workflow is loading."""

    archive_file = ""  # Snakemake would ask its records, which are not open yet, for the packages of an --archive.

    @property
    def is_built(self) -> bool:
        prefix = Path(self.address)
        return prefix.exists() and get_env_setup_done_flag_file(prefix).exists()

    def build(self, file: Path) -> None:
        print(f"Building the conda environment of {file}. That takes some minutes, once.", file=sys.stderr, flush=True)
        Path(self.address).parent.mkdir(parents=True, exist_ok=True)
        with open(f"{self.address}.lock", "w") as lock, _hiding_other_packages():
            with suppress(OSError):  # A second run would take the unfinished environment for broken, and delete it.
                fcntl.flock(lock, fcntl.LOCK_EX)
            try:
                self.create()
            except CreateCondaEnvironmentException as error:
                raise BNSError(str(error)) from None


@contextmanager
def _hiding_other_packages() -> Iterator[None]:
    """Keep pip from skipping a package that it finds outside the environment, where no job will look."""
    usual = dict(os.environ)
    os.environ["PYTHONNOUSERSITE"] = "1"
    os.environ.pop("PYTHONPATH", None)
    try:
        yield
    finally:
        del os.environ["PYTHONNOUSERSITE"]
        os.environ.update(usual)
