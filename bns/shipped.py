"""Where the workflow, notebooks, profiles and configs are: inside an installed package, or beside a checkout's."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
ROOT = PACKAGE / "_shipped" if (PACKAGE / "_shipped").is_dir() else PACKAGE.parent
SNAKEFILE = ROOT / "Snakefile"
CONDA_ENVIRONMENT = ROOT / "envs" / "environment.yaml"
LOCK = ROOT / "envs" / "requirements.lock"
PAPER_CONFIG = ROOT / "config" / "paper.yaml"
