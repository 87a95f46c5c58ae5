"""The command `bns export`, which writes estimates, performance measures, scores or p-values as CSV or Parquet."""

from argparse import Namespace
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from bns.cli.output_files import OutputFile
from bns.errors import InputError
from bns.provenance.output_records import CHANGED, is_edited_in, receipt_in
from bns.results import file_names
from bns.results.cubes import Results
from bns.results.reading.backtest import StoredBacktest
from bns.results.reading.export import check_format, write_table
from bns.results.reading.opening import StoredResults, open_results
from bns.results.reading.scenario import StoredScenario


def export(options: Namespace) -> None:
    opened = _analysis_in(options.folder)
    rows = (
        _export_backtest(opened, options) if isinstance(opened, StoredBacktest) else _export_scenario(opened, options)
    )
    print(f"Wrote {rows:,} rows to {options.file}.")


def _export_scenario(study: StoredScenario, options: Namespace) -> int:
    file, target = options.file, _target(study, options)
    check_format(file)
    target.check()
    known = [choice["name"] for choice in study.config["estimators"]]  # An estimator's name may hold a comma.
    estimators = options.estimators if options.estimators in known else _names(options.estimators)
    pieces: Iterable[pd.DataFrame]
    if options.performance:
        if options.p_values:
            raise InputError("--performance and --p-values give different tables. Export one at a time.")
        for cube in (file_names.SUMMARY, file_names.GENERIC_SUMMARY):
            _check_unedited(options.folder, cube)
        pieces = [study.tidy_performance(estimators=estimators, parameters=_names(options.parameters))]
    elif not options.p_values:
        pieces = study.stream_estimates(estimators=estimators, parameters=_names(options.parameters))
    elif study.tidy_tests(estimators=estimators).empty:
        whose = " for these estimators" if estimators else ""
        raise InputError(f"{study.name} has no p-values{whose}. They come from the key `tests` of its config.")
    else:
        pieces = study.stream_p_values(estimators=estimators)
    _check_unedited(options.folder, file_names.ESTIMATES)
    with target.writing() as temporary:
        return write_table(pieces, temporary, study.stamp)


def _export_backtest(race: StoredBacktest, options: Namespace) -> int:
    if options.estimators or options.parameters or options.performance:
        raise InputError(
            f"--estimators, --parameters and --performance are for scenarios, and {race.name} is a backtest."
        )
    kind = f"export of these {'p-values' if options.p_values else 'scores'} of {race.name}"
    target = OutputFile("export", options.file, kind, options.force, origin=list(race.stamp.values()))
    check_format(options.file)
    target.check()
    _check_unedited(options.folder, file_names.SCORES)
    with target.writing() as temporary:
        return write_table([race.tidy_comparisons() if options.p_values else race.tidy_scores()], temporary, race.stamp)


def _check_unedited(folder: Path, cube: str) -> None:
    """Refuse a cube that was edited, since the export's stamp would hide the edit."""
    if is_edited_in(folder.resolve(), folder.resolve() / cube):
        raise InputError(f"{folder / cube} {CHANGED}, so it is not exported. Run its config again.")


def _target(study: StoredScenario, options: Namespace) -> OutputFile:
    """Return the target file. It may replace an export of the same results, whatever its estimators and parameters."""
    what = "performance measures" if options.performance else "p-values" if options.p_values else "estimates"
    kind = f"export of these {what} of {study.name}"
    folder = study.folder.resolve()
    recorded = Results(folder).rows.attrs  # `study.estimates` would load the numbers of all replications.
    receipt = receipt_in(folder, folder / "estimates.nc")
    origin = [str(recorded.get(key)) for key in ("config_hash", "seed", "simulation_code", "estimation_code")]
    origin += sorted(receipt.read.values()) if receipt else []  # the checksums of its batches
    return OutputFile("export", options.file, kind, options.force, list(study.folder.glob("*.nc")), origin)


def _analysis_in(folder: Path) -> StoredScenario | StoredBacktest:
    opened = open_results(folder)
    if isinstance(opened, StoredScenario | StoredBacktest):
        return opened
    if not isinstance(opened, StoredResults):
        raise InputError(f"{folder} is a fit to data, which has no replications. Its tables/ holds its CSV files.")
    choices = ", ".join(str(folder / name) for name in (*opened.scenarios, *opened.backtests)) or "it has none"
    raise InputError(
        f"{folder} is a whole results folder. Give the folder of one of its scenarios or backtests: {choices}."
    )


def _names(text: str | None) -> str | list[str] | None:
    if text is None:
        return None
    names = [name.strip() for name in text.split(",")]
    return names if len(names) > 1 else names[0]
