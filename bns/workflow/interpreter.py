"""The Python that runs the jobs. It is the run's own, unless the run has a conda environment for them."""

import os
import shlex
import sys
from dataclasses import dataclass
from typing import ClassVar, Self

from bns.shipped import PACKAGE, ROOT

_ONLY_BNS = PACKAGE / "workflow" / "only_bns"


@dataclass(frozen=True)
class Interpreter:
    """A Python that imports the very code of bns that this process has."""

    of_jobs: ClassVar["Interpreter"]

    executable: str
    search_path: tuple[str, ...] = ()
    activation: str = ""  # the shell commands that enter its conda environment. Snakemake runs its own for a job.

    @classmethod
    def own(cls) -> Self:
        is_installed = ROOT.is_relative_to(PACKAGE)
        return cls(sys.executable, () if is_installed else (str(PACKAGE.parent), os.environ.get("PYTHONPATH", "")))

    @classmethod
    def of_conda(cls, prefix: str, activation: str, *, keeps_search_path: bool) -> Self:
        inherited = os.environ.get("PYTHONPATH", "") if keeps_search_path else ""
        return cls(os.path.join(prefix, "bin", "python"), (str(_ONLY_BNS), inherited), activation)

    def command(self, module: str, *arguments: str, replaces_shell: bool = False) -> str:
        """Return the shell command that runs a module. With -P, no file in the working folder shadows a package."""
        variables = {"PYTHONPATH": os.pathsep.join(filter(None, self.search_path))}
        if self.activation:  # Unlike a venv, a conda environment would prefer the packages in the user's home folder.
            variables["PYTHONNOUSERSITE"] = "1"
        assignments = [f"{name}={shlex.quote(value)}" for name, value in variables.items() if value]
        words = [*(["exec"] if replaces_shell else []), self.executable, "-P", "-m", module, *arguments]
        return " ".join([*assignments, shlex.join(words)])


Interpreter.of_jobs = Interpreter.own()
