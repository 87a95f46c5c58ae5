"""Open a results folder, or the folder of one analysis in it."""

import warnings
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from bns.errors import BNSWarning, InputError, suggest
from bns.provenance.folders import analyses_in, is_analysis
from bns.provenance.kinds import kind_of
from bns.results import file_names
from bns.results.cubes import load_cube
from bns.results.reading.backtest import StoredBacktest
from bns.results.reading.dataset import StoredDataset
from bns.results.reading.scenario import StoredScenario

StoredAnalysis = StoredScenario | StoredDataset | StoredBacktest
_CLASSES: dict[str, type[StoredAnalysis]] = {
    "scenarios": StoredScenario,
    "datasets": StoredDataset,
    "backtests": StoredBacktest,
}
_EXAMPLE = "Give a results folder, or that of one analysis in it, such as results/paper."


def open_results(folder: str | PathLike[str]) -> Any:
    """Open what `bns run` has stored, as cubes and tidy tables. It changes no file.

    Parameters
    ----------
    folder : str or path
        The folder of a scenario, a dataset or a backtest, or a whole results folder. It may have been moved or renamed.

    Returns
    -------
    StoredScenario, StoredDataset, StoredBacktest or StoredResults
        The class depends on the folder. A StoredResults is a mapping from names to the other three.

    Raises
    ------
    InputError
        The folder holds no results, or those of a later format.

    Examples
    --------
    >>> study = bns.open_results("results/sweep")
    >>> rows = study.tidy_estimates(parameters="lambda")
    >>> rows.groupby(["lambda", "estimator"], observed=True)["estimate"].median().shape
    (6,)
    >>> list(bns.open_results("results"))
    ['paper', 'prices', 'race', 'sweep']
    """
    if not isinstance(folder, str | PathLike):
        raise InputError(f"folder must be a path, not {folder!r}. {_EXAMPLE}")
    path = Path(folder).expanduser()
    if kind := kind_of(path):
        return _CLASSES[kind](path)
    if results := StoredResults(path):
        return results
    raise InputError(why_no_results(path))


def why_no_results(path: Path) -> str:
    if not path.exists():
        others = analyses_in(path.parent)
        return f"{path} does not exist. {suggest(path.name, others) if others else _EXAMPLE}"
    if not path.is_dir():
        return f"{path} is a file. {_EXAMPLE}"
    place = path.resolve()
    if is_analysis(place) or (place / ".work").is_dir() or analyses_in(place):
        return f"{path} has no estimates yet, since its run has not finished. Run its config again."
    for near in (place / "results", place.parent):
        if kind_of(near) or analyses_in(near):
            return f"{path} holds no results of bns. Did you mean {near}?"
    return f"{path} holds no results of bns. {_EXAMPLE}"


class _UnknownName(InputError, KeyError):
    """An InputError that is also the KeyError that `Mapping.get` needs, but prints its message without quotes."""

    __str__ = InputError.__str__


class StoredResults(Mapping[str, StoredAnalysis]):
    """A results folder, as a mapping from names to scenarios, datasets and backtests. `open_results` returns it.

    It holds every analysis that has estimates or scores on the disk, whichever config made it.

    Parameters
    ----------
    folder : str or path
        The results folder.

    Examples
    --------
    >>> results = bns.open_results("results")
    >>> list(results), list(results.scenarios), list(results.datasets), list(results.backtests)
    (['paper', 'prices', 'race', 'sweep'], ['paper', 'sweep'], ['prices'], ['race'])
    >>> results["paper"]
    <StoredScenario paper: 1 point, 8 replications, estimators simple>
    >>> results.summary["bias"].dims
    ('scenario', 'point', 'estimator', 'parameter')
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self._folder = Path(folder).absolute()
        self._kinds = {name: kind for name in analyses_in(self._folder) if (kind := kind_of(self._folder / name))}
        self._opened: dict[str, StoredAnalysis] = {}

    def __getitem__(self, name: str) -> StoredAnalysis:
        if name not in self._kinds:
            raise _UnknownName(f"{self._folder} has no results of {name!r}. {suggest(name, list(self))}")
        if name not in self._opened:
            self._opened[name] = _CLASSES[self._kinds[name]](self._folder / name)
        return self._opened[name]

    def __contains__(self, name: object) -> bool:
        return name in self._kinds

    def __iter__(self) -> Iterator[str]:
        return iter(self._kinds)

    def __len__(self) -> int:
        return len(self._kinds)

    def __repr__(self) -> str:
        return f"<StoredResults {self._folder}: {', '.join(self)}>"

    @property
    def folder(self) -> Path:
        """The path of the results folder."""
        return self._folder

    @property
    def scenarios(self) -> dict[str, StoredScenario]:
        """The scenarios in the folder, by name."""
        return {name: each for name, each in self.items() if isinstance(each, StoredScenario)}

    @property
    def datasets(self) -> dict[str, StoredDataset]:
        """The datasets in the folder, by name."""
        return {name: each for name, each in self.items() if isinstance(each, StoredDataset)}

    @property
    def backtests(self) -> dict[str, StoredBacktest]:
        """The backtests in the folder, by name."""
        return {name: each for name, each in self.items() if isinstance(each, StoredBacktest)}

    @property
    def summary(self) -> xr.Dataset:
        """The cube of performance measures across the scenarios that were finished when a run last ended.

        It is in (lambda, zeta, eta, mu, beta, rho), and any phi and premium. Its `point` is that of each scenario's
        design.
        """
        file, remedy = self._folder / file_names.SUMMARY, "Finish the run, or call tidy_performance()."
        if not file.is_file():
            raise InputError(f"{file} does not exist. {remedy}")
        cube = load_cube(file)
        for name, study in self.scenarios.items():
            is_listed = name in cube.indexes.get("scenario", ())
            if is_listed and cube["config_hash"].sel(scenario=name).item() != study.stamp["config_hash"]:
                raise InputError(f"{file} is from another config than the estimates of {name}. {remedy}")
        return cube

    def tidy_performance(self) -> pd.DataFrame:
        """Return the performance measures of all scenarios, in the generic parameters and any premium.

        Returns
        -------
        DataFrame
            The rows of each scenario's `tidy_performance`. They start with the column scenario, which holds its name in
            this mapping, and with the whole design of their point.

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
            if not all((study.folder / file).is_file() for file in file_names.CUBES):
                warnings.warn(f"{name} is left out, since its run has not finished", BNSWarning, stacklevel=2)
                continue
            parameters = study.generic_summary["parameter"].values.tolist()  # These include any premium.
            rows, design = study.tidy_performance(parameters=parameters), study.design
            designs.append(design.take(rows["point"]))
            designs[-1].insert(0, "scenario", name)
            measures.append(rows.drop(columns=design.columns, errors="ignore"))
        if not measures:
            raise InputError(f"{self._folder} has no scenario whose run has finished")
        return pd.concat([pd.concat(parts, ignore_index=True) for parts in (designs, measures)], axis=1)
