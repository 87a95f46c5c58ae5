"""A whole results folder."""

import warnings
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path

import pandas as pd
import xarray as xr

from bns.errors import BNSWarning, InputError, suggest
from bns.present import layout
from bns.stored.dataset import StoredDataset
from bns.stored.scenario import StoredScenario
from bns.study.record.folders import entries_in
from bns.study.results.cubes import load_cube

FIT = "fit.nc"


class _UnknownName(InputError, KeyError):
    """A mapping's `get` needs a `KeyError`, which would print its message in quotes."""

    __str__ = InputError.__str__


def has_results(folder: Path) -> bool:
    return (folder / layout.ESTIMATES).is_file() or (folder / FIT).is_file()


def open_entry(folder: Path) -> StoredScenario | StoredDataset:
    return StoredScenario(folder) if (folder / layout.ESTIMATES).is_file() else StoredDataset(folder)


class StoredResults(Mapping[str, StoredScenario | StoredDataset]):
    """A results folder, as `open_results` gives it: a mapping from its folders' names to scenarios and datasets.

    It holds all that have estimates on the disk, also those that an earlier config left there.

    Parameters
    ----------
    folder : str or path
        The results folder.

    Examples
    --------
    >>> results = bns.open_results("results")
    >>> list(results), list(results.scenarios), list(results.datasets)
    (['paper', 'prices', 'sweep'], ['paper', 'sweep'], ['prices'])
    >>> results["paper"]
    <StoredScenario paper: 1 point, 8 replications, estimators simple>
    >>> results.summary["bias"].dims
    ('scenario', 'point', 'estimator', 'parameter')
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self._folder = Path(folder).absolute()
        self._names = [name for name in entries_in(self._folder) if has_results(self._folder / name)]
        self._opened: dict[str, StoredScenario | StoredDataset] = {}

    def __getitem__(self, name: str) -> StoredScenario | StoredDataset:
        if name not in self._names:
            raise _UnknownName(f"{self._folder} has no results of {name!r}. {suggest(name, self._names)}")
        if name not in self._opened:
            self._opened[name] = open_entry(self._folder / name)
        return self._opened[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<StoredResults {self._folder}: {', '.join(self)}>"

    @property
    def folder(self) -> Path:
        """Where its files are."""
        return self._folder

    @property
    def scenarios(self) -> dict[str, StoredScenario]:
        """Its scenarios alone."""
        return {name: each for name, each in self.items() if isinstance(each, StoredScenario)}

    @property
    def datasets(self) -> dict[str, StoredDataset]:
        """Its datasets alone."""
        return {name: each for name, each in self.items() if isinstance(each, StoredDataset)}

    @property
    def summary(self) -> xr.Dataset:
        """The cube of performance measures across the scenarios that were finished when a run last ended.

        It is in (lambda, zeta, eta, mu, beta, rho) and any premium. Its `point` is that of each scenario's design.
        """
        file, remedy = self._folder / layout.SUMMARY, "Finish the run, or call tidy_performance()."
        if not file.is_file():
            raise InputError(f"{file} does not exist. {remedy}")
        cube = load_cube(file)
        for name, study in self.scenarios.items():
            is_listed = name in cube.indexes.get("scenario", ())
            if is_listed and cube["config_hash"].sel(scenario=name).item() != study.stamp["config_hash"]:
                raise InputError(f"{file} is from another config than the estimates of {name}. {remedy}")
        return cube

    def tidy_performance(self) -> pd.DataFrame:
        """The performance measures of all its scenarios, in (lambda, zeta, eta, mu, beta, rho) and any premium.

        Returns
        -------
        DataFrame
            The rows of each scenario's own `tidy_performance`, led by scenario, which is its name in this mapping, and
            the whole design of their point.

        Warns
        -----
        BNSWarning
            A scenario is left out, since its run has not finished.

        Examples
        --------
        >>> rows = bns.open_results("results").tidy_performance()
        >>> rows.query("estimator == 'simple' and parameter == 'zeta'")[["scenario", "law", "lambda", "observations"]]
           scenario    law  lambda  observations
        1     paper  gamma   256.0          8000
        7     sweep     ig    64.0           500
        25    sweep     ig   256.0           500
        """
        designs, measures = [], []
        for name, study in self.scenarios.items():
            if not all((study.folder / file).is_file() for file in layout.CUBES):
                warnings.warn(f"{name} is left out, since its run has not finished", BNSWarning, stacklevel=2)
                continue
            parameters = study.generic_summary["parameter"].values.tolist()  # with any premium
            rows, design = study.tidy_performance(parameters=parameters), study.design
            designs.append(design.take(rows["point"]))
            designs[-1].insert(0, "scenario", name)
            measures.append(rows.drop(columns=design.columns, errors="ignore"))
        if not measures:
            raise InputError(f"{self._folder} has no scenario whose run has finished")
        return pd.concat([pd.concat(parts, ignore_index=True) for parts in (designs, measures)], axis=1)
