"""The command `bns export`, which writes a scenario's estimates or p-values as CSV or Parquet."""

from argparse import Namespace
from pathlib import Path

from bns.cli.output_files import OutputFile
from bns.errors import InputError
from bns.provenance.output_records import CHANGED, is_edited_in, receipt_in
from bns.results.cubes import Results
from bns.results.reading.export import check_format, write_table
from bns.results.reading.opening import StoredResults, open_results
from bns.results.reading.scenario import StoredScenario


def export(options: Namespace) -> None:
    study, file = _scenario_in(options.folder), options.file
    target = _target(study, options)
    check_format(file)
    target.check()
    known = [choice["name"] for choice in study.config["estimators"]]  # An estimator's name may hold a comma.
    estimators = options.estimators if options.estimators in known else _names(options.estimators)
    if not options.p_values:
        pieces = study.stream_estimates(estimators=estimators, parameters=_names(options.parameters))
    elif study.tidy_tests(estimators=estimators).empty:
        whose = " for these estimators" if estimators else ""
        raise InputError(f"{study.name} has no p-values{whose}. They come from the key `tests` of its config.")
    else:
        pieces = study.stream_p_values(estimators=estimators)
    folder = study.folder.resolve()
    if is_edited_in(folder, folder / "estimates.nc"):  # The export's stamp would hide the edit.
        raise InputError(f"{options.folder / 'estimates.nc'} {CHANGED}, so it is not exported. Run its config again.")
    with target.writing() as temporary:
        rows = write_table(pieces, temporary, study.stamp)
    print(f"Wrote {rows:,} rows to {file}.")


def _target(study: StoredScenario, options: Namespace) -> OutputFile:
    """Return the target file. It may replace an export of the same results, whatever its estimators and parameters."""
    kind = f"export of these {'p-values' if options.p_values else 'estimates'} of {study.name}"
    folder = study.folder.resolve()
    recorded = Results(folder).rows.attrs  # `study.estimates` would load the numbers of all replications.
    receipt = receipt_in(folder, folder / "estimates.nc")
    origin = [str(recorded.get(key)) for key in ("config_hash", "seed", "simulation_code", "estimation_code")]
    origin += sorted(receipt.read.values()) if receipt else []  # the checksums of its batches
    return OutputFile("export", options.file, kind, options.force, list(study.folder.glob("*.nc")), origin)


def _scenario_in(folder: Path) -> StoredScenario:
    opened = open_results(folder)
    if isinstance(opened, StoredScenario):
        return opened
    if not isinstance(opened, StoredResults):
        raise InputError(f"{folder} is a fit to data, which has no replications. Its tables/ holds its CSV files.")
    choices = ", ".join(str(folder / name) for name in opened.scenarios) or "it has none"
    raise InputError(f"{folder} is a whole results folder. Give the folder of one of its scenarios: {choices}.")


def _names(text: str | None) -> str | list[str] | None:
    if text is None:
        return None
    names = [name.strip() for name in text.split(",")]
    return names if len(names) > 1 else names[0]
