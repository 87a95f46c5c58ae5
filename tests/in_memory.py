"""Simulate and estimate a scenario's replications without Snakemake."""

from pathlib import Path

from bns.study.batch.batching import Batching
from bns.study.batch.paths import draw, seen
from bns.study.batch.replicate import estimate_paths
from bns.study.design.seeds import streams
from bns.study.record.files import replications
from bns.study.results.aggregate import aggregate
from bns.study.results.analytic import covariance_cube
from bns.study.results.cubes import Results, save_cube
from bns.study.results.summary import summarise


def estimate(study, numbers, folder=Path(), point=None):
    point = point or study.last_point
    drawn = (draw(point, streams(point)(number)) for number in numbers)
    paths = [tuple(series[name] for name in seen(point)) for series in drawn]
    return estimate_paths(point, study.estimators, paths, numbers, folder), paths


def results_of(study, folder):
    """The scenario's cubes, written into the folder, which also holds any plug-in."""
    batching = Batching(study, None, "code", "code")
    for point in study.points.values():
        for file in batching.batch_files(point):
            estimate(study, replications(file), folder, point)[0].save(folder / file)
    aggregate(batching, folder)
    save_cube(covariance_cube(study), folder / "covariance.nc")
    for name, cube in zip(("summary.nc", "summary_generic.nc"), summarise(Results(folder)), strict=True):
        save_cube(cube, folder / name)
    return Results(folder)
