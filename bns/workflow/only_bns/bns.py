"""Let a job in a conda environment import the run's own bns, and no other package from beside it.

This folder is the job's PYTHONPATH. With the folder that holds bns, a NumPy there would shadow conda's.
"""

import os
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

if Path(os.environ.get("CONDA_PREFIX", "")).resolve() != Path(sys.prefix).resolve():
    sys.exit(
        f"error: the run has prepared the conda environment {sys.prefix}, but the job has not entered it. "
        "To give the rules of bns another one, name its file by `conda_env` in place of a `conda` directive."
    )

_spec = spec_from_file_location("bns", Path(__file__).resolve().parents[2] / "__init__.py")
assert _spec and _spec.loader
sys.modules["bns"] = module_from_spec(_spec)  # An import returns what it finds there in the end.
_spec.loader.exec_module(sys.modules["bns"])
