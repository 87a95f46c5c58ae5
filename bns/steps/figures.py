"""Draw some of a scenario's figures."""

from bns.present import catalog
from bns.present.figures.scenario import draw
from bns.steps.job import run
from bns.study.results.cubes import Results


def main(folder: str, *names: str) -> None:
    results = Results(folder)
    draw(results, [spec for spec in catalog.figures(results.scenario) if spec.name in names])


if __name__ == "__main__":
    run(main)
