"""Load the user's own performance measures that a scenario's plan names."""

from contextlib import AbstractContextManager
from pathlib import Path

from bns.montecarlo.own_measures import OwnMeasure, importing_measures
from bns.provenance.code_record import CODE
from bns.workflow import plans


def own_measures_of(plan: str, folder: Path) -> AbstractContextManager[list[OwnMeasure]]:
    """Load the measures for a block, from the copies of their modules in the scenario's `folder`."""
    settings = plans.read(plan)["measures"]
    return importing_measures(settings["paths"], Path(settings["config_folder"]), folder / CODE)
