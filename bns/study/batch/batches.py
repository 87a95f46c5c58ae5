"""The estimates of some replications."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from bns.errors import Status
from bns.maths.process.parameters import MEASURE_NAMES, MOMENTS

_VARIABLES = ("estimate", "std_error", "status", "j_p_value")
_BOUNDS = ("lower", "upper")
_OF_MEASURE = ("measure_estimate", "measure_std_error")
_OPTIONAL = (*_BOUNDS, *_OF_MEASURE, "p_value")
_BY_PARAMETER = ("estimate", "std_error", *_BOUNDS)


@dataclass(frozen=True, eq=False)
class Batch:
    """Arrays over (estimator, replication[, `parameters`]). A failure is NaN, with its status."""

    parameters: tuple[str, ...]  # the scenario's `all_names`
    estimate: np.ndarray
    std_error: np.ndarray
    status: np.ndarray
    j_p_value: np.ndarray
    seconds: list[list[float]]  # of CPU time for each estimator's estimates, and for its standard errors
    # Of the intervals, if some estimator has its own. Normal ones follow from the standard errors.
    lower: np.ndarray | None = None
    upper: np.ndarray | None = None
    # Over (estimator, replication, `MEASURE_NAMES`), if some filter sees a measure.
    measure_estimate: np.ndarray | None = None
    measure_std_error: np.ndarray | None = None
    p_value: np.ndarray | None = None  # over (estimator, replication, test), if there are tests

    @classmethod
    def empty(
        cls,
        parameters: tuple[str, ...],
        estimators: int,
        replications: int,
        *,
        with_bounds: bool = False,
        with_measure: bool = False,
        tests: int = 0,
    ) -> Self:
        shape, columns = (estimators, replications), len(parameters)
        estimate, std_error = np.full((2, *shape, columns), np.nan)
        seconds = [[0.0, 0.0] for _ in range(estimators)]
        lower, upper = np.full((2, *shape, columns), np.nan) if with_bounds else (None, None)
        of_measure = np.full((2, *shape, len(MEASURE_NAMES)), np.nan) if with_measure else (None, None)
        status, j_p_value = np.zeros(shape, np.int8), np.full(shape, np.nan)
        p_value = np.full((*shape, tests), np.nan) if tests else None
        return cls(
            parameters,
            estimate,
            std_error,
            status,
            j_p_value,
            seconds,
            lower,
            upper,
            of_measure[0],
            of_measure[1],
            p_value,
        )

    def clear_failures(self) -> None:
        failed = self.status != Status.SUCCESS
        for name, values in self._arrays.items():
            if name != "status":
                values[failed] = np.nan

    def as_in_cube(self) -> dict[str, np.ndarray]:
        """The arrays under the names of estimates.nc, which has ζ and η apart from the other parameters."""
        variables, moments = {}, [self.parameters.index(name) for name in MOMENTS]
        for name, values in self._arrays.items():
            if name in _BY_PARAMETER:
                variables[name], variables[f"moment_{name}"] = (
                    np.delete(values, moments, axis=-1),
                    values[..., moments],
                )
            else:
                variables[name] = values
        return variables

    @property
    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in (*_VARIABLES, *_OPTIONAL) if getattr(self, name) is not None}
