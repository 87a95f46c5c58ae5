"""Fit a dataset into fit.json and fit.nc, and open them again."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bns.data.options import as_keys
from bns.errors import BNSError, InputError
from bns.study.results.cubes import open_cube, save_cube
from bns.study.design.dataset import Dataset
from bns.study.record.files import checksum, json_text, write_text
from bns.study.record.provenance import FORMAT_VERSION


def fit_dataset(dataset: Dataset, config_folder: Path, folder: Path) -> list[str]:
    """Return the warnings."""
    from bns.data.analysis import analyse  # Opening the results should not load the estimators.

    request = dataset.request(config_folder)
    try:
        analysis = analyse(request)
    except InputError as error:
        raise InputError(f"dataset {dataset.name!r}: {as_keys(str(error))}") from None
    if [checksum(file) for file in request.files] != dataset.checksums:
        raise BNSError(f"the data of {dataset.name!r} changed during the run. Run the same command again.")

    def as_in_config(text: str) -> str:
        for file, name in zip(request.files, dataset.files, strict=True):
            text = text.replace(str(file), name)
        return text

    result, fit = analysis.as_dict(), analysis.fit
    result["warnings"] = [as_in_config(as_keys(warning)) for warning in result["warnings"]]
    result["series"] = {role: as_in_config(origin) for role, origin in result["series"].items()}
    origin = {"format_version": FORMAT_VERSION, **dataset.stamp}
    write_text(folder / "fit.json", json_text(origin | {"resolved": asdict(dataset)} | result))

    names = {"estimate": "estimates"} | {f"{kind}std_error": f"{kind}std_errors" for kind in ("", "model_", "robust_")}
    variables = {name: ("parameter", list(result[key].values())) for name, key in names.items()}
    step = np.asarray(fit.sample.position) + 1
    cube = xr.Dataset(variables, {"parameter": list(fit.params), "step": step})
    cube["x"] = ("step", fit.sample.x, {"long_name": "log return"})
    cube["v"] = ("step", fit.scale * fit.sample.after, {"long_name": "variance at the end of the step"})
    if analysis.found.dates is not None:
        cube.coords["date"] = ("step", analysis.found.dates[step].astype("datetime64[us]"))
    save_cube(
        cube.assign_attrs(origin, title="Fit to data", resolved_scenario=json.dumps(asdict(dataset))), folder / "fit.nc"
    )
    return result["warnings"]


class DatasetResults:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.cube = open_cube(self.folder / "fit.nc")
        self.dataset = Dataset(**json.loads(self.cube.attrs["resolved_scenario"]))
        self.fit: dict[str, Any] = json.loads((self.folder / "fit.json").read_bytes())
