"""Simulate and estimate a scenario's replications without files or Snakemake."""

from pathlib import Path

from bns.study.batch.paths import draw
from bns.study.batch.replicate import estimate_paths
from bns.study.design.seeds import streams


def estimate(study, numbers, folder=Path()):
    point = study.last_point
    paths = [(series["x"], series["v"]) for series in (draw(point, streams(point)(number)) for number in numbers)]
    return estimate_paths(point, study.estimators, paths, numbers, folder), paths
