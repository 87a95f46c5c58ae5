"""One estimator's p-values in a batch."""

from collections.abc import Sequence

import numpy as np

from bns.maths.inference.bootstrap import Bootstrap
from bns.maths.inference.wald import p_value, wald_statistics
from bns.maths.process.model import PREMIUM, all_names
from bns.study.batch.batches import Batch
from bns.study.design.choice import EstimatorChoice
from bns.study.design.hypotheses import WALD, Hypothesis


class PValues:
    """Those of a test that the estimator cannot make stay NaN."""

    def __init__(self, tests: Sequence[Hypothesis], choice: EstimatorChoice, law: str, batch: Batch, e: int) -> None:
        self.names, self.on_logs = all_names(choice.family(law)), choice.intervals_on_logs
        if choice.is_implied:
            self.names += (PREMIUM,)
        self.tests = {column: test for column, test in enumerate(tests) if set(test.values) <= set(self.names)}
        self.stored = np.empty((0, 0)) if batch.p_value is None else batch.p_value[e]

    def has(self, kind: str) -> bool:
        return any(test.kind == kind for test in self.tests.values())

    def keep(self, kind: str, row: int, value: float) -> None:
        for column, test in self.tests.items():
            if test.kind == kind:
                self.stored[row, column] = value

    def wald(self, rows: list[int], values: np.ndarray, covariance: np.ndarray) -> None:
        for column, test in self.tests.items():
            if test.kind == WALD:
                statistics = wald_statistics(test.values, self.names, values, covariance, on_logs=self.on_logs)
                self.stored[rows, column] = [p_value(each, len(test.values)) for each in statistics.tolist()]

    def bootstrap(self, row: int, found: Bootstrap, level: float) -> None:
        for column, test in self.tests.items():
            if test.kind == WALD:
                self.stored[row, column] = found.p_value(test.values, level)
