"""What a user's estimator returns, as the values that a batch stores. docs/own-study.md has the contract."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from bns.errors import BNSError, EstimationError, Status, suggest
from bns.maths.process.laws import Law
from bns.maths.process.parameter_sets import all_names, basic_names
from bns.maths.process.parameters import MOMENTS


class Returned:
    """Arrays run over `all_names`, with NaN where it gives nothing."""

    def __init__(self, result: Any, law: type[Law], path: str) -> None:
        self.law, self.path, self.names = law, path, all_names(law)
        self.fit = result if hasattr(result, "generic_params") else None
        self._matrix: Any = None
        if self.fit:
            parts = result.generic_params | result.params, result.generic_std_errors | result.std_errors
            given, errors = ({k: x for k, x in each.items() if k in self.names and not math.isnan(x)} for each in parts)
            if not set(law.names) <= result.params.keys():
                raise BNSError(f"{path} fitted another law than {law.name}. Name that law as its `law` in the config.")
        else:
            given, errors = result if isinstance(result, tuple) and len(result) == 2 else (result, {})
        if hasattr(errors, "columns"):
            self._matrix, errors = errors, self._deviations(errors)
        self.values = self._array(self._completed(self._named(given)))
        self.std_errors = self._array(self._named(errors))

    @cached_property
    def covariance(self) -> np.ndarray:
        """Standard errors alone leave the rest unknown, which is enough for a test of one parameter."""
        covariance = np.full((len(self.names),) * 2, np.nan)
        np.fill_diagonal(covariance, np.where(self.std_errors >= 0, self.std_errors**2, np.nan))
        for matrix in (self.fit.covariance, self.fit.generic_covariance) if self.fit else (self._matrix,):
            if matrix is not None:
                names = [name for name in matrix.index if name in self.names]
                places = [self.names.index(name) for name in names]
                covariance[np.ix_(places, places)] = matrix.loc[names, names].to_numpy(float)
        return covariance

    def p_value(self, attribute: str) -> float:
        """Of a fit's `j_test` or `lr_test`."""
        test = getattr(self.fit, attribute, None)
        return test.p_value if test else math.nan

    def _deviations(self, matrix: Any) -> dict[str, float]:
        if set(matrix.index) != set(matrix.columns) or not (matrix.index.is_unique and matrix.columns.is_unique):
            raise BNSError(f"the covariance of {self.path} must name the same parameters in its rows and columns")
        return {name: np.sqrt(value) for name, value in self._named({k: matrix.at[k, k] for k in matrix}).items()}

    def _completed(self, given: dict[str, np.float64]) -> dict[str, np.float64]:
        """With the law's own parameters from ζ and η, or the other way round."""
        if not given:
            raise BNSError(f"{self.path} returned no estimate. Raise bns.EstimationError to reject a sample.")
        own, moments = basic_names(self.law), MOMENTS
        for known, others, convert in (
            (own, moments, self.law.mean_and_variance),
            (moments, own, self.law.own_parameters),
        ):
            if set(known) <= given.keys():
                given = dict(zip(others, convert(*(given[name] for name in known)), strict=True)) | given
        if not np.isfinite(list(given.values())).all():
            raise EstimationError(status=Status.NOT_FINITE)
        return given

    def _named(self, values: Any) -> dict[str, np.float64]:
        try:
            named = {name: np.float64(float(value)) for name, value in values.items()}
        except (AttributeError, TypeError, ValueError):
            kind = "a mapping with other values" if isinstance(values, Mapping) else type(values).__name__
            raise BNSError(f"{self.path} must return a dict of numbers by parameter, not {kind}") from None
        for name in named.keys() - set(self.names):
            raise BNSError(f"{self.path} returned the unknown parameter {name!r}. {suggest(name, self.names)}")
        return named

    def _array(self, named: Mapping[str, float]) -> np.ndarray:
        return np.array([named.get(name, np.nan) for name in self.names])
