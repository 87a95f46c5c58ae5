"""Draw some of a scenario's figures."""

from pathlib import Path

from bns.present import catalog, layout
from bns.present.figures.scenario import draw
from bns.steps.job import run
from bns.study.design.style import Style
from bns.study.record.making import making
from bns.study.results.cubes import Results


def main(folder: str, style: str, *names: str) -> None:
    with making(Path(folder), layout.READ_BY_FIGURES, step="figures"):
        results = Results(folder)
        draw(
            results, [spec for spec in catalog.figures(results.scenario) if spec.name in names], Style.from_json(style)
        )


if __name__ == "__main__":
    run(main)
