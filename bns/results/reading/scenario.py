"""The class through which a user reads the stored results of one scenario."""

import json
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from bns.errors import InputError
from bns.numerics.checks import count
from bns.provenance.stamp import STAMP_KEYS
from bns.results.cubes import Results
from bns.results.reading.selection import At, Names, design_table, hypothesis_names, parameter_names, select
from bns.results.reading.tidy import (
    MAX_ROWS,
    PIECE_ROWS,
    EstimatesTable,
    PValuesTable,
    performance_table,
    rejection_table,
)


class StoredScenario:
    """The stored results of a scenario, which `open_results` returns. Each cube is read when it is first used.

    docs/outputs.md describes the cubes. Each tidy table starts with the same keys: `point`, which numbers the rows
    of `design`, then the case, each setting that differs between points, observations, dt and the estimator.

    Parameters
    ----------
    folder : str or path
        The scenario's folder.

    Examples
    --------
    >>> study = bns.open_results("results/sweep")
    >>> study
    <StoredScenario sweep: 2 points, 8 replications, estimators simple, quadratic, own>
    >>> study.estimates["estimate"].dims
    ('lambda', 'estimator', 'replication', 'parameter')
    >>> study.design[["point", "lambda", "zeta", "noise"]]
       point  lambda  zeta  noise
    0      0    64.0  0.04    0.1
    1      1   256.0  0.04    0.1
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self._results = Results(Path(folder).absolute())
        self._scenario = self._results.scenario

    def __repr__(self) -> str:
        scenario, points = self._scenario, len(self._scenario.points)
        sizes = f"{points:,} {'point' if points == 1 else 'points'}, {scenario.replications:,} replications"
        return f"<StoredScenario {self.name}: {sizes}, estimators {', '.join(scenario.estimator_names)}>"

    @property
    def name(self) -> str:
        """The scenario's name in its config."""
        return self._scenario.name

    @property
    def folder(self) -> Path:
        """The path of the scenario's folder."""
        return self._results.folder

    @property
    def stamp(self) -> dict[str, str]:
        """The scenario, config_hash, seed and code_version that made the estimates."""
        return {key: str(self._results.rows.attrs[key]) for key in STAMP_KEYS}

    @property
    def config(self) -> dict[str, Any]:
        """The resolved scenario as plain data, with its estimators, tests and level."""
        return json.loads(self._scenario.to_json())

    @property
    def design(self) -> pd.DataFrame:
        """The table of points, each with its number, case, law, observations, dt, true values and `observe` keys."""
        return design_table(self._scenario)

    @property
    def estimates(self) -> xr.Dataset:
        """The cube of each replication's values. It stays on the disk, and a selection reads only its own part."""
        cube = self._results.estimates
        if cube.attrs["config_hash"] != self.stamp["config_hash"]:
            raise InputError(f"another config has run in {self.folder} since it was opened. Open it again.")
        return cube

    @property
    def covariance(self) -> xr.Dataset:
        """The cube of asymptotic covariances and limits."""
        return self._results.covariance

    @property
    def summary(self) -> xr.Dataset:
        """The cube of performance measures in the law's own parameters, and of the tests' rejection rates."""
        return self._results.summary

    @property
    def generic_summary(self) -> xr.Dataset:
        """The cube of performance measures in (lambda, zeta, eta, mu, beta, rho), and any phi."""
        return self._results.generic_summary

    def tidy_estimates(
        self, *, at: At = None, estimators: Names = None, parameters: Names = None, replications: range | None = None
    ) -> pd.DataFrame:
        """Return the estimates, with one row for each point, estimator, replication and parameter.

        A failed fit keeps its rows, with NaN.

        Parameters
        ----------
        at : mapping, optional
            Selects points by a value or a list of values for any columns of `design`, such as {"lambda": 64}.
        estimators : str or list, optional
            The names of the estimators. The default is all.
        parameters : str or list, optional
            The default is the law's own parameters, lambda, mu, beta, rho, and the premium if an estimator is
            "implied". If an estimator assumes another law, zeta and eta replace the law's first two, and phi is
            there if either law has it. "all" adds zeta, eta, and the scale and noise of any variance measure.
        replications : range, optional
            The replications to read, such as range(1000) for the first thousand.

        Returns
        -------
        DataFrame
            After the keys: replication, parameter, true_value, estimate, std_error, ci_lower, ci_upper, fixed, level
            and status. The interval is the one whose coverage the study measures, at that level. `fixed` says whether
            the estimator took the parameter as known, and `status` is "success" or why the fit failed. The number of
            the replication is the one that `bns replay` takes. A swept parameter also has a column among the keys.

        Raises
        ------
        InputError
            A name or value is not in the scenario, or there are more than 30 million rows.

        Examples
        --------
        >>> study = bns.open_results("results/sweep")
        >>> rows = study.tidy_estimates(at={"lambda": 64}, estimators="simple", parameters=["zeta", "rho"])
        >>> rows[["lambda", "replication", "parameter", "true_value", "status"]].head(3)
           lambda  replication parameter  true_value   status
        0    64.0            0      zeta        0.04  success
        1    64.0            0       rho       -0.10  success
        2    64.0            1      zeta        0.04  success
        """
        return self._estimates(at, estimators, parameters, replications).whole("stream_estimates")

    def stream_estimates(
        self,
        *,
        at: At = None,
        estimators: Names = None,
        parameters: Names = None,
        replications: range | None = None,
        rows: int = PIECE_ROWS,
    ) -> Iterator[pd.DataFrame]:
        """Yield the rows of `tidy_estimates` in pieces, so that memory does not grow with the study.

        Parameters
        ----------
        at, estimators, parameters, replications
            As in `tidy_estimates`.
        rows : int
            The most rows in a piece. A piece holds whole replications, at least one, of one point and estimator.

        Returns
        -------
        iterator of DataFrame

        Examples
        --------
        >>> study = bns.open_results("results/paper")
        >>> [len(piece) for piece in study.stream_estimates(rows=20)]
        [18, 18, 12]
        """
        return self._estimates(at, estimators, parameters, replications).pieces(count("rows", rows, 1, MAX_ROWS))

    def tidy_performance(self, *, at: At = None, estimators: Names = None, parameters: Names = None) -> pd.DataFrame:
        """Return the performance measures, with one row for each point, estimator and parameter.

        Parameters
        ----------
        at, estimators, parameters
            As in `tidy_estimates`. The scale and noise of a variance measure are not available here.

        Returns
        -------
        DataFrame
            After the keys: the estimator's failures, the true value, and each measure in docs/outputs.md with its
            Monte Carlo error and count, as in bias, bias_mcse and bias_count.

        Examples
        --------
        >>> rows = bns.open_results("results/sweep").tidy_performance(estimators="simple", parameters="zeta")
        >>> rows[["lambda", "true_value", "bias_count"]]
           lambda  true_value  bias_count
        0    64.0        0.04           8
        1   256.0        0.04           8
        """
        names = parameter_names(self._scenario, parameters, of_measure=False)
        return performance_table(self._results, select(self._scenario, at, estimators), names)

    def tidy_tests(self, *, at: At = None, estimators: Names = None, tests: Names = None) -> pd.DataFrame:
        """Return the rejection rates, with one row for each point, estimator and test that the estimator gave.

        Parameters
        ----------
        at, estimators
            As in `tidy_estimates`.
        tests : str or list, optional
            The names of the tests. The default is all.

        Returns
        -------
        DataFrame
            After the keys: test, rejection_rate with its _mcse and _count, asymptotic_power, null_holds, replications
            and level. The rate is the test's size where the null holds, and elsewhere its power.

        Examples
        --------
        >>> rates = bns.open_results("results/paper").tidy_tests()
        >>> len(rates), "rejection_rate" in rates  # This scenario has no tests.
        (0, True)
        """
        names = hypothesis_names(self._scenario, tests)
        return rejection_table(self._results, select(self._scenario, at, estimators), names)

    def tidy_p_values(
        self, *, at: At = None, estimators: Names = None, tests: Names = None, replications: range | None = None
    ) -> pd.DataFrame:
        """Return the p-values, with one row for each row of `tidy_tests` and each replication. A failed fit has NaN.

        Parameters
        ----------
        at, estimators, tests, replications
            As in `tidy_estimates` and `tidy_tests`.

        Returns
        -------
        DataFrame
            After the keys: replication, test, p_value, null_holds, level and status. A test rejects below 1 − level.

        Examples
        --------
        >>> list(bns.open_results("results/paper").tidy_p_values())[3:]
        ['estimator', 'replication', 'test', 'p_value', 'null_holds', 'level', 'status']
        """
        return self._p_values(at, estimators, tests, replications).whole("stream_p_values")

    def stream_p_values(
        self,
        *,
        at: At = None,
        estimators: Names = None,
        tests: Names = None,
        replications: range | None = None,
        rows: int = PIECE_ROWS,
    ) -> Iterator[pd.DataFrame]:
        """Yield the rows of `tidy_p_values` in pieces.

        Parameters
        ----------
        at, estimators, tests, replications, rows
            As in `tidy_p_values` and `stream_estimates`.

        Returns
        -------
        iterator of DataFrame

        Examples
        --------
        >>> study = bns.open_results("results/paper")
        >>> sum((piece["p_value"] < 0.01).sum() for piece in study.stream_p_values())
        0
        """
        return self._p_values(at, estimators, tests, replications).pieces(count("rows", rows, 1, MAX_ROWS))

    def _estimates(self, at: At, estimators: Names, parameters: Names, replications: range | None) -> EstimatesTable:
        chosen = select(self._scenario, at, estimators, replications)
        return EstimatesTable(self._results, chosen, parameter_names(self._scenario, parameters))

    def _p_values(self, at: At, estimators: Names, tests: Names, replications: range | None) -> PValuesTable:
        chosen = select(self._scenario, at, estimators, replications)
        return PValuesTable(self._results, chosen, hypothesis_names(self._scenario, tests))
