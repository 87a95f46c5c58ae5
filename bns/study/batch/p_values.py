"""One estimator's p-values in a batch."""

from collections.abc import Sequence

import numpy as np

from bns.maths.inference.bootstrap import Bootstrap
from bns.maths.inference.wald import wald_statistics
from bns.maths.numerics.normal import chi_square_tail
from bns.maths.process.parameter_sets import positive_names
from bns.study.batch.batches import Batch
from bns.study.design.choice import EstimatorChoice
from bns.study.design.hypotheses import WALD, Hypothesis


class PValues:
    """Those of a test that the estimator cannot make stay NaN."""

    def __init__(self, tests: Sequence[Hypothesis], choice: EstimatorChoice, law: str, batch: Batch, e: int) -> None:
        names = choice.tested_names(law)
        self.on_logs = positive_names(choice.family(law), names) if choice.traits.is_likelihood else []
        self.tests = {column: test for column, test in enumerate(tests) if set(test.values) <= set(names)}
        self.stored = np.empty((0, 0)) if batch.p_value is None else batch.p_value[e]

    def has(self, kind: str) -> bool:
        return any(test.kind == kind for test in self.tests.values())

    def keep(self, kind: str, row: int, value: float) -> None:
        for column, test in self.tests.items():
            if test.kind == kind:
                self.stored[row, column] = value

    def wald(self, rows: list[int], names: Sequence[str], values: np.ndarray, covariance: np.ndarray) -> None:
        for column, test in self.tests.items():
            if test.kind == WALD:
                statistics = wald_statistics(test.values, names, values, covariance, self.on_logs)
                self.stored[rows, column] = [chi_square_tail(each, len(test.values)) for each in statistics.tolist()]

    def bootstrap(self, row: int, found: Bootstrap, level: float) -> None:
        for column, test in self.tests.items():
            if test.kind == WALD:
                self.stored[row, column] = found.p_value(test.values, level)
