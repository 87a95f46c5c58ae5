"""The JSON file of a saved fit: its format's name and version, and a seal that reveals an edit."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bns.errors import InputError
from bns.files import SEAL, digest, json_text, read_up_to, write_text

FORMAT, VERSION = "bns saved fit", 1
_MOST_BYTES = 1_000_000
_TO_SAVE = "Write one with `fit.save` in Python, or with `bns fit --save`."


def with_format(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the contents of a file with these values. A number that is not finite becomes None."""
    contents = json.loads(json_text({"format": FORMAT, "format_version": VERSION, **values}))
    return contents | {SEAL: _seal_of(contents)}


def without_model(cause: str) -> dict[str, Any]:
    """Return the contents of a file that stands in for a saved fit. Loading it gives the cause as an error."""
    return with_format({"cause": cause})


def write_saved(file: Path, contents: Mapping[str, Any]) -> None:
    if file.is_dir() or not file.name:
        raise InputError(f"a fit is saved in a file, and {file} is a folder")
    if file.exists() and not file.is_file():
        raise InputError(f"{file} is a special file, and is never replaced. Give another name.")
    if file.is_file() and file.stat().st_size and file.suffix.lower() != ".json" and not _is_saved_fit(file):
        raise InputError(f"{file} exists and is no saved fit, so it is left as it is. Give a name that ends in .json.")
    try:
        write_text(file.resolve(), json_text(contents))
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None


def read_saved(file: Path, keys: tuple[str, ...]) -> dict[str, Any]:
    """Return the values of these keys, which are all that the seal covers. Others, such as a stamp's, are ignored."""
    raw = read_up_to(file, _MOST_BYTES, "saved fit", if_too_large="So it is some other file.")
    try:
        contents = json.loads(raw)
    except (ValueError, RecursionError):
        if FORMAT.encode() in raw:
            raise InputError(f"{file} is a damaged saved fit: it is no longer valid JSON. Save it again.") from None
        raise InputError(f"{file} is not a saved fit, which is a JSON file. {_TO_SAVE}") from None
    _check_format(file, contents)
    sealed = {key: contents[key] for key in ("format", "format_version", *keys) if key in contents}
    try:
        is_intact = contents.get(SEAL) == _seal_of(sealed)
    except (ValueError, RecursionError):
        is_intact = False
    if not is_intact:
        raise InputError(
            f"{file} was edited or damaged after it was saved, so its numbers cannot be trusted. Save the fit again. "
            "To run the model at values of your own, fix all the parameters of a fit."
        )
    return {key: sealed[key] for key in keys if key in sealed}


def _is_saved_fit(file: Path) -> bool:
    return file.stat().st_size <= _MOST_BYTES and FORMAT.encode() in read_up_to(file, _MOST_BYTES, "saved fit")


def _check_format(file: Path, contents: Any) -> None:
    if not isinstance(contents, dict) or contents.get("format") != FORMAT:
        if not (isinstance(contents, dict) and {"estimates", "law", "method"} <= contents.keys()):
            raise InputError(f"{file} is not a saved fit of bns. {_TO_SAVE}")
        if "config_hash" in contents:
            raise InputError(
                f"{file} holds a dataset's results, without the covariance that forecasts need. Load saved_fit.json "
                "from the same folder, and run the config again if that is missing."
            )
        raise InputError(f"{file} is the output of `bns fit --json`, and not a saved fit. {_TO_SAVE}")
    if isinstance(version := contents.get("format_version"), int) and version > VERSION:
        raise InputError(f"{file} is a saved fit of format {version}, and this bns reads up to {VERSION}. Upgrade bns.")
    if "cause" in contents:
        raise InputError(f"{file} holds no model, since {contents['cause']}")


def _seal_of(contents: Mapping[str, Any]) -> str:
    """Return a digest of the values. A tool that lays the file out anew, and writes 1 for 1.0, does not change it."""
    return digest(json.loads(json.dumps(contents), parse_int=float), length=64)
