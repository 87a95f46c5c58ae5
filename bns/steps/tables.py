"""Write a scenario's tables."""

from bns.present.tables.scenario import write
from bns.steps.job import run
from bns.study.results.cubes import Results


def main(folder: str) -> None:
    write(Results(folder))


if __name__ == "__main__":
    run(main)
