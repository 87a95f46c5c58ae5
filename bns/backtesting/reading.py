"""Read a backtest's series, with the readers and the checks of `bns fit`."""

import tempfile
from collections.abc import Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from bns.backtesting.design import FILTER, REALISED_MEASURES
from bns.backtesting.series import Series
from bns.data.account import account_of_rows, as_in_config, series_of
from bns.data.advice import warnings_on
from bns.data.file_fit import prepare
from bns.data.request import make_request
from bns.errors import InputError
from bns.observation.history import History
from bns.observation.wording import Wording
from bns.words import spelling_for

_MOST_APART = 10  # The night makes a realised variance a few times smaller than the returns', and a unit 100 times.


def read_files(files: Sequence[str], options: Mapping[str, Any], config_folder: Path) -> tuple[Series, list[str]]:
    """Return the series in some files, and the kinds of measure that its second series may be."""
    paths = [config_folder / Path(file).expanduser() for file in files]
    return _read(paths, files, options)


def read_example(name: str, options: Mapping[str, Any]) -> tuple[Series, list[str]]:
    """Do what `read_files` does for a table of prices that comes with `arch`."""
    with tempfile.TemporaryDirectory() as folder:
        paths, names = [Path(folder, f"{name}.csv")], [f"arch's {name}"]
        import_module(f"arch.data.{name}").load().to_csv(paths[0])
        try:
            return _read(paths, names, options)
        except InputError as error:
            raise InputError(as_in_config(str(error), paths, names)) from None


def _read(paths: list[Path], names: Sequence[str], options: Mapping[str, Any]) -> tuple[Series, list[str]]:
    request = make_request(paths, "config", method=FILTER, **options)
    found = prepare(request)
    history, data = found.sample, found.plan.data
    assert isinstance(history, History)
    measures = [measure for measure in found.plan.specification.measures(FILTER) if measure]
    is_realised = any(measure in REALISED_MEASURES for measure in measures)
    with spelling_for("config"):
        warnings = [*data.warnings, *warnings_on(request.data, found)]
        if is_realised:
            _check_unit(history, found.plan.specification.wording)
    facts = {"series": found.origins, "rows": found.rows, "period": found.period, "observations": history.observations}
    notes = [f"The data are {series_of(facts)}.", account_of_rows(facts), data.step.sentence, *data.notes]
    series = Series(
        history.x,
        history.dt,
        history.readings,
        is_realised=is_realised,
        dates=None if found.dates is None else np.datetime_as_string(found.dates[found.steps], "auto").tolist(),
        notes=[as_in_config(text, paths, names) for text in notes],
        warnings=[as_in_config(text, paths, names) for text in warnings],
    )
    return series, measures


def _check_unit(history: History, wording: Wording) -> None:
    """Refuse a realised variance in another unit than the returns. A fit estimates its scale, but a score cannot."""
    assert history.readings is not None
    has_both = ~np.isnan(history.x + history.readings)
    readings, of_returns = history.readings[has_both], float(np.mean(history.x[has_both] ** 2)) / history.dt
    if not 1 / _MOST_APART < (ratio := readings.mean() / of_returns) < _MOST_APART:
        remedy = wording.remedy_for_units(readings, of_returns, history.dt)
        raise InputError(
            f"the realised variance is {ratio:.2g} times that of the returns, so their units differ. {remedy}"
        )
