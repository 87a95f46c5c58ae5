"""Simulate and estimate a scenario's replications without Snakemake."""

import shutil
from pathlib import Path

from bns.files import replications
from bns.montecarlo.batching import Batching
from bns.montecarlo.paths import draw, seen, stream_paths
from bns.montecarlo.replications import estimate_batch, estimate_paths
from bns.montecarlo.seeds import streams
from bns.montecarlo.spans import Workers
from bns.provenance import batch_locations
from bns.results.aggregate import aggregate, remove_outdated
from bns.results.asymptotic_covariance import covariance_cube
from bns.results.cubes import Results, save_cube
from bns.results.summary import summarise


def estimate(study, numbers, folder=Path(), point=None):
    point = point or study.last_point
    drawn = (draw(point, streams(point)(number)) for number in numbers)
    paths = [tuple(series[name] for name in seen(point)) for series in drawn]
    return estimate_paths(point, study.estimators, paths, numbers, folder, inference=study.inference), paths


def write_batches(study, folder, batch_size=None):
    """Those that are missing, as streamed jobs would. Return the batching and the records written."""
    batching = Batching(study, batch_size, "code", "code")
    points = {batching.batch_key(point): point for point in study.points.values()}
    records = [folder / file for file in batching.batch_files(folder, Workers.local(1), streams=True)]
    missing = [record for record in records if not record.exists()]
    for record in missing:
        point = points[record.parent.name]
        estimate_batch(
            point,
            study.estimators,
            stream_paths(point, replications(record), folder),
            record,
            folder,
            inference=study.inference,
        )
    return batching, missing


def write_cube(batching, folder):
    batch_locations.keep_as_spare(folder / "estimates.nc")
    cube, _ = aggregate(batching, folder, lambda file: (folder / file).unlink(missing_ok=True))
    cube.rename(folder / "estimates.nc")
    remove_outdated(batching, folder, folder / "no paths")


def results_of(study, folder):
    """The scenario's cubes, written into the folder, which also holds any plug-in."""
    shutil.rmtree(folder / "batches", ignore_errors=True)
    write_cube(write_batches(study, folder)[0], folder)
    save_cube(covariance_cube(study), folder / "covariance.nc")
    for name, cube in zip(("summary.nc", "summary_generic.nc"), summarise(Results(folder)), strict=True):
        save_cube(cube, folder / name)
    return Results(folder)
