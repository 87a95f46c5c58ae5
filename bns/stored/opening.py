"""Open whichever folder of results is given."""

from os import PathLike
from pathlib import Path
from typing import Any

from bns.errors import InputError, suggest
from bns.stored.folder import StoredResults, has_results, open_entry
from bns.study.record.folders import entries_in, is_entry

_EXAMPLE = "Give a results folder, or a scenario's or dataset's in it, such as results/paper."


def open_results(folder: str | PathLike[str]) -> Any:
    """Open what `bns run` has stored, as cubes and tidy tables. It changes no file.

    Parameters
    ----------
    folder : str or path
        The folder of a scenario or of a dataset, or a whole results folder. It may have been moved or renamed.

    Returns
    -------
    StoredScenario, StoredDataset or StoredResults
        By what the folder holds. The last is a mapping from names to the other two.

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
    ['paper', 'prices', 'sweep']
    """
    if not isinstance(folder, str | PathLike):
        raise InputError(f"folder must be a path, not {folder!r}. {_EXAMPLE}")
    path = Path(folder).expanduser()
    if has_results(path):
        return open_entry(path)
    if results := StoredResults(path):
        return results
    raise InputError(_what_is_wrong(path))


def _what_is_wrong(path: Path) -> str:
    if not path.exists():
        others = entries_in(path.parent)
        return f"{path} does not exist. {suggest(path.name, others) if others else _EXAMPLE}"
    if not path.is_dir():
        return f"{path} is a file. {_EXAMPLE}"
    place = path.resolve()
    if is_entry(place) or (place / ".work").is_dir() or entries_in(place):
        return f"{path} has no estimates yet, since its run has not finished. Run its config again."
    for near in (place / "results", place.parent):
        if has_results(near) or entries_in(near):
            return f"{path} holds no results of bns. Did you mean {near}?"
    return f"{path} holds no results of bns. {_EXAMPLE}"
