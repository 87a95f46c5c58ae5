"""Draw some of a scenario's figures."""

from pathlib import Path

from bns.present import catalog, layout
from bns.present.figures.scenario import draw
from bns.study.batch import plans
from bns.study.design.style import Style
from bns.study.record.making import making
from bns.study.results.cubes import Results


def main(plan: str, folder: str, *names: str) -> None:
    with making(Path(folder), layout.READ_BY_FIGURES, step="figures"):
        results = Results(folder)
        specs = [spec for spec in catalog.figures(results.scenario) if spec.name in names]
        draw(results, specs, Style(**plans.read(plan)["style"]))
