"""Save the fit of a dataset as fit.json, fit.nc and saved_fit.json, and open its results again."""

import json
import math
from dataclasses import asdict
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from bns.data.account import as_in_config
from bns.errors import BNSError, InputError
from bns.files import checksum, json_text, write_text
from bns.models.laws import LAWS
from bns.models.model import Model
from bns.models.parameter_sets import own_names, positive_names
from bns.provenance import migrate
from bns.provenance.stamp import FORMAT_VERSION
from bns.results import file_names
from bns.results.cubes import load_cube, save_cube
from bns.results.dataset import Dataset, FitKind

if TYPE_CHECKING:
    from bns.data.file_fit import FileFit, NoEstimate
    from bns.data.observations import Observations

_BY_PARAMETER = ("estimate", "std_error", "model_std_error", "robust_std_error")
# Each of these variables of fit.nc has its column in a table of `FilterFit`, and its long name.
_FILTERED = {
    "v": ("mean", "mean of the variance at the end of the step, given the data so far"),
    "v_lower": ("lower", "its 2.5% quantile"),
    "v_upper": ("upper", "its 97.5% quantile"),
    "log_density": ("log_density", "the step's term of the log-likelihood"),
    "pit": ("pit", "predicted probability of a lower return"),
}
_SMOOTHED = {
    "v_smoothed": ("mean", "mean of the variance at the end of the step, given all the data"),
    "v_smoothed_lower": ("lower", "its 2.5% quantile"),
    "v_smoothed_upper": ("upper", "its 97.5% quantile"),
    "jumps": ("jumps", "expected sum of the variance's jumps in the step, given all the data"),
}
_LEVELS = (0.01, 0.05)
PREDICTED = {
    "predicted_return_variance": ("variance", "variance of the step's return, given the data before the step"),
    "predicted_log_density": ("log_density", "log density of the return alone, given the data before the step"),
    **{
        f"{name}_{level}": (f"{name}_{level}", f"{level:.0%} {meaning} of the return, given the data before the step")
        for level in _LEVELS
        for name, meaning in (("quantile", "quantile"), ("shortfall", "expected shortfall"))
    },
}


def fit_dataset(dataset: Dataset, config_folder: Path, folder: Path) -> list[str]:
    """Fit a dataset, save the result and return its warnings. If there is no estimate, the result holds the cause."""
    outcome = outcome_of(dataset, config_folder)
    if isinstance(outcome, InputError):
        missing = dict.fromkeys(outcome.as_dict()["estimates"], math.nan)
        cube = _basic_cube([missing] * len(_BY_PARAMETER), outcome.found)
    else:
        cube = cube_of(outcome)
    result, stamp = as_stored(outcome, dataset, config_folder), {"format_version": FORMAT_VERSION, **dataset.stamp}
    write_text(folder / "fit.json", json_text(stamp | {"resolved": asdict(dataset)} | result))
    about = {"title": "Fit to data", "status": result["status"], "resolved_scenario": json.dumps(asdict(dataset))}
    save_cube(cube.assign_attrs(stamp | about), folder / "fit.nc")
    write_text(folder / file_names.SAVED_FIT, json_text(dataset.stamp | _saved(outcome, result)))
    return [*filter(None, [result.get("cause")]), *result["warnings"]]


def outcome_of(dataset: Dataset, config_folder: Path) -> "FileFit | NoEstimate":
    """Return the dataset's fit, or the reason why its data admit no estimate."""
    from bns.data.file_fit import NoEstimate, analyse  # Opening the results should not load the estimators.

    request = dataset.request(config_folder)
    outcome: FileFit | NoEstimate
    try:
        outcome = analyse(request, with_forecast=True)
    except NoEstimate as failure:
        outcome = failure
    except InputError as error:
        raise InputError(f"dataset {dataset.name!r}: {error}") from None
    if [checksum(file) for file in request.files] != dataset.checksums:
        raise BNSError(f"the data of {dataset.name!r} changed during the run. Run the same command again.")
    return outcome


def as_stored(outcome: "FileFit | NoEstimate", dataset: Dataset, config_folder: Path) -> dict[str, Any]:
    """Return the contents of fit.json without its stamp. They name the data files as the config does."""
    reworded = partial(as_in_config, paths=dataset.request(config_folder).files, names=dataset.files)
    result: dict[str, Any] = {"status": "success"} | outcome.as_dict()
    if "cause" in result:
        result["cause"] = reworded(result["cause"])
    else:
        result["choices"] = {name: reworded(text) for name, text in result["choices"].items()}
    result["warnings"] = [reworded(warning) for warning in result["warnings"]]
    result["series"] = {role: reworded(source) for role, source in result["series"].items()}
    return result


def _saved(outcome: "FileFit | NoEstimate", result: dict[str, Any]) -> dict[str, Any]:
    """Return the contents of saved_fit.json. Without a whole model they say why, so that no older fit is loaded."""
    from bns.inference.saved_file import without_model  # Both are slow to load.
    from bns.inference.saved_fit import saved_contents

    if isinstance(outcome, InputError):
        return without_model(f"the data admit no estimate: {result['cause']}")
    try:
        return saved_contents(outcome.fit)
    except InputError as error:  # The method leaves some parameters out.
        return without_model(str(error))


def _basic_cube(by_parameter: list[dict[str, float]], found: "Observations") -> xr.Dataset:
    """Return the part of fit.nc that every fit has: its estimates and standard errors, and the returns."""
    variables = {name: ("parameter", [*each.values()]) for name, each in zip(_BY_PARAMETER, by_parameter, strict=True)}
    cube = xr.Dataset(variables, {"parameter": list(by_parameter[0]), "step": found.steps})
    cube["x"] = ("step", found.sample.x, {"long_name": "log return"})
    if found.dates is not None:
        cube.coords["date"] = ("step", found.dates[found.steps].astype("datetime64[us]"))
    return cube


def cube_of(fitted: "FileFit") -> xr.Dataset:
    """Return the contents of fit.nc without its stamp. Any warning on its series is added to the fit's."""
    from bns.data.file_fit import noting_warnings  # These are slow to load.
    from bns.inference.implied_fit import ImpliedFit
    from bns.inference.likelihood_fits import FilterFit

    fit = fitted.fit
    cube = _basic_cube([fit.params, fit.std_errors, fit.model_std_errors, fit.robust_std_errors], fitted.found)
    if isinstance(fit, FilterFit):
        tables = [(_FILTERED, fit.filtered)]
        for what, variables, compute in (
            ("smoothed variance and jumps", _SMOOTHED, lambda: fit.smoothed),
            ("predictions", PREDICTED, lambda: fit.predictions(_LEVELS)),
        ):
            try:
                with noting_warnings(fitted.other_warnings):
                    table = compute()
            except InputError as error:  # Each has a quadrature of its own, whose failure must not lose the fit.
                fitted.other_warnings.append(f"the {what} are left missing, since they cannot be computed: {error}")
                table = pd.DataFrame(math.nan, fit.filtered.index, [column for column, _ in variables.values()])
            tables.append((variables, table))
        for variables, table in tables:
            for name, (column, meaning) in variables.items():
                cube[name] = ("step", table[column].to_numpy(), {"long_name": meaning})
        if fit.sample.readings is not None:
            meaning = f"{fit.sample.measure} measure of the variance, times its scale"
            cube["measure"] = ("step", fit.scale * fit.sample.readings, {"long_name": meaning})
    elif isinstance(fit, ImpliedFit):
        cube["v"] = ("step", fit.states, {"long_name": "implied state at the end of the step"})
        cube["measure"] = ("step", fit.sample.after, {"long_name": f"implied variance of the {fit.measure}"})
    else:
        cube["v"] = ("step", fit.scale * fit.sample.after, {"long_name": "variance at the end of the step"})
    return cube


class FitResults:
    """A fit to data, in the form in which it is stored: `fit` is the contents of fit.json, and `cube` of fit.nc."""

    def __init__(self, name: str, fit: dict[str, Any], cube: xr.Dataset) -> None:
        self.name, self.fit, self.cube = name, fit, cube

    @property
    def cause(self) -> str:
        """The reason why the data admit no estimate, or an empty string if they do."""
        return self.fit.get("cause", "")

    @cached_property
    def model(self) -> Model:
        law = LAWS[self.fit["law"]]
        return Model.from_params(law, {name: self.fit["estimates"][name] for name in own_names(law)})

    @property
    def has_variance(self) -> bool:
        return len(self.fit["series"]) == 2

    @property
    def kind(self) -> FitKind:
        return FitKind(self.fit["method"], self.has_variance)


class DatasetResults(FitResults):
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        cube = load_cube(self.folder / "fit.nc")
        self.dataset = Dataset(**json.loads(cube.attrs["resolved_scenario"]))
        fit = migrate.upgrade_fit(json.loads((self.folder / "fit.json").read_bytes()))
        super().__init__(self.dataset.name, fit, cube)


def estimates_frame(results: FitResults) -> pd.DataFrame:
    """Return a row for each parameter and derived quantity, with its estimate, standard errors and interval."""
    fit = results.fit
    if results.cause:
        missing = {"model_std_errors": None, "robust_std_errors": None, "interval_kind": "none"}
        fit = fit | missing | {"intervals": dict.fromkeys(fit["estimates"], (None, None))}
    data = pd.DataFrame(
        {key.removesuffix("s"): fit[key] for key in ("estimates", "model_std_errors", "robust_std_errors")}
    )
    data[["lower", "upper"]] = list(fit["intervals"].values())
    data = pd.concat([data, pd.DataFrame(fit.get("derived", {})).T]).astype(float)
    data = data.rename_axis("parameter").reset_index().assign(interval_kind=fit["interval_kind"])
    is_unbounded = (data["parameter"] == "half_life") & data["lower"].notna() & data["upper"].isna()
    data.loc[is_unbounded, "upper"] = math.inf  # JSON has no infinity.
    positive = positive_names(LAWS[fit["law"]], data["parameter"])
    data["impossible"] = (data["lower"] <= 0) & data["parameter"].isin(positive)
    return data
