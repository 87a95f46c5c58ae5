"""The class through which a user reads the stored fit of one dataset."""

from copy import deepcopy
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from bns.errors import InputError
from bns.provenance.stamp import STAMP_KEYS
from bns.results.dataset_results import DatasetResults, estimates_frame


class StoredDataset:
    """The stored fit of a dataset, which `open_results` returns.

    Parameters
    ----------
    folder : str or path
        The dataset's folder.

    Examples
    --------
    >>> prices = bns.open_results("results/prices")
    >>> prices
    <StoredDataset prices: simple, ... observations>
    >>> prices.fit["law"], prices.cube["estimate"].dims
    ('gamma', ('parameter',))
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        if Path(folder, "fit.json").is_file() and not Path(folder, "fit.nc").exists():
            cause = "as in a replication package without the data. fit.json and tables/ have the estimates"
            raise InputError(f"{Path(folder, 'fit.nc')} is missing, {cause}. To make it, run its config again.")
        try:
            self._results = DatasetResults(Path(folder).absolute())
            is_consistent = self._results.fit["config_hash"] == self._results.cube.attrs["config_hash"]
        except InputError:
            raise
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            raise InputError(f"{Path(folder, 'fit.json')} is missing or damaged. Run its config again.") from None
        if not is_consistent:
            raise InputError(f"{Path(folder, 'fit.json')} is from another config than fit.nc. Run its config again.")

    def __repr__(self) -> str:
        fit = self._results.fit
        return f"<StoredDataset {self.name}: {fit['method']}, {fit['observations']:,} observations>"

    @property
    def name(self) -> str:
        """The dataset's name in its config."""
        return self._results.name

    @property
    def folder(self) -> Path:
        """The path of the dataset's folder."""
        return self._results.folder

    @property
    def stamp(self) -> dict[str, str]:
        """The config_hash, seed and code_version that made the fit, and the dataset's name under the key scenario."""
        return {key: str(self.cube.attrs[key]) for key in STAMP_KEYS}

    @property
    def fit(self) -> dict[str, Any]:
        """The fit as `bns fit --json` prints it, with its diagnostics, warnings and `status`.

        If the data admit no estimate, `cause` says why, and each estimate is None here and NaN in the cube and tables.
        """
        return deepcopy(self._results.fit)

    @property
    def cube(self) -> xr.Dataset:
        """The cube of the estimates by parameter, and of the series by step."""
        return self._results.cube

    def tidy_estimates(self) -> pd.DataFrame:
        """Return the estimates, with one row for each parameter. Any warnings about them are in `fit`.

        Returns
        -------
        DataFrame
            parameter, estimate, model_std_error, robust_std_error, the 95% interval as ci_lower and ci_upper, its
            interval_kind, and whether it holds impossible values.

        Examples
        --------
        >>> bns.open_results("results/prices").tidy_estimates()["parameter"].tolist()[:7]
        ['nu', 'alpha', 'lambda', 'mu', 'beta', 'rho', 'scale']
        """
        return estimates_frame(self._results).rename(columns={"lower": "ci_lower", "upper": "ci_upper"})

    def tidy_series(self) -> pd.DataFrame:
        """Return the series, with one row for each step that the fit used.

        Returns
        -------
        DataFrame
            step, any date, the log return x, and the variance v at the step's end, times a proxy's scale. For "filter",
            v is the filtered one, beside v_lower, v_upper, log_density, pit and any measure. Given all the data, there
            are v_smoothed with its _lower and _upper, and the expected sum of the step's jumps. Given the data before
            the step, there are predicted_return_variance, predicted_log_density, and the return's quantile_0.01,
            shortfall_0.01, quantile_0.05 and shortfall_0.05.

        Examples
        --------
        >>> list(bns.open_results("results/prices").tidy_series())
        ['step', 'date', 'x', 'v']
        """
        cube = self.cube.drop_dims("parameter")
        names = [name for name in ("step", "date", *cube.data_vars) if name in cube.variables]
        return pd.DataFrame({name: cube[name].values for name in names})
