"""A batch's job: estimate its paths, which come from a file or are drawn on the way."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from bns.study.batch.batches import Batch
from bns.study.batch.paths import Seen
from bns.study.batch.replicate import estimate_paths
from bns.study.batch.store import in_pieces, write_batch
from bns.study.design.choice import EstimatorChoice
from bns.study.design.hypotheses import NO_TESTS, Inference
from bns.study.design.scenario import Point
from bns.study.record.files import replications


def estimate_batch(
    point: Point,
    choices: Sequence[EstimatorChoice],
    paths: Iterator[Seen],
    record: Path,
    plugin_folder: Path = Path(),
    report: Callable[[int], None] = lambda done: None,
    *,
    inference: Inference = NO_TESTS,
) -> None:
    numbers = replications(record)

    def estimate(part: range) -> Batch:
        before = part.start - numbers.start
        own = islice(paths, len(part))
        return estimate_paths(
            point, choices, own, part, plugin_folder, lambda done: report(before + done), inference=inference
        )

    write_batch(record, map(estimate, in_pieces(numbers, len(choices))))
