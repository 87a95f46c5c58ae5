"""The command `bns forecast`, which applies a saved fit to data files and forecasts from their end."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from bns.cli.fit import parsed_options, plot_and_filtered, print_warnings, target_of, write_series
from bns.cli.fit_text import data_and_choices, diagnostics, forecast_tables, last_volatility
from bns.cli.output_files import OutputFile
from bns.data.file_fit import FileFit, analyse, noting_warnings
from bns.data.options import APPLY_OPTIONS
from bns.data.request import request_to_apply
from bns.errors import InputError
from bns.files import json_text
from bns.forecasting.forecast import MAX_FORECAST_STEPS, PROBABILITIES
from bns.forecasting.summed_return import checked_probabilities
from bns.inference.applied_fit import plot_title
from bns.inference.likelihood_fits import FilterFit
from bns.inference.saved_fit import load_fit
from bns.inference.summary import wrap_sentences
from bns.numbers import parse_count, parse_number
from bns.words import spelling_for

_KEYS = (
    *("verdict", "observations", "law", "dt", "measure", "estimates", "std_errors", "errors", "choices"),
    *("log_likelihood", "log_likelihood_error", "last_variance", "forecast", "series", "period", "rows"),
    *("diagnostics", "checks", "rejections", "warnings"),
)


@spelling_for("command")
def forecast(arguments: Namespace) -> None:
    saved, (steps, levels) = load_fit(arguments.fit), _steps_and_levels(arguments)
    request = request_to_apply(saved, arguments.files, steps, levels, **parsed_options(arguments, APPLY_OPTIONS))
    inputs = [arguments.fit, *arguments.files]
    plot, filtered = plot_and_filtered(arguments, inputs)
    predictions = target_of(arguments, "predictions", "table of predictions", inputs, (".csv",))
    if filtered and predictions and filtered.file.resolve() == predictions.file.resolve():
        raise InputError("--filtered and --predictions name the same file. Give each its own.")
    applied = analyse(request)
    try:
        if predictions:
            _write_predictions(applied, levels, predictions)
        if plot or filtered:
            name = arguments.files[0].name
            write_series(applied, name, plot, filtered, f"{name}: {plot_title(applied.fit)}")
    finally:  # The forecast is worth printing even if one of its files cannot be written.
        result = applied.as_dict()
        if arguments.json:
            print(json_text({key: result[key] for key in _KEYS}), end="")
        else:
            print(*_paragraphs(applied, result), sep="\n\n")
        print_warnings(applied, as_json=arguments.json)


def _steps_and_levels(arguments: Namespace) -> tuple[int, list[float]]:
    flag = "--steps"
    try:
        steps, flag = parse_count(arguments.steps, 1, MAX_FORECAST_STEPS), "--levels"
        levels = PROBABILITIES if arguments.levels is None else map(parse_number, arguments.levels.split(","))
        return steps, checked_probabilities("the levels", levels)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def _write_predictions(applied: FileFit, levels: list[float], target: OutputFile) -> None:
    from bns.present.tables.table import write_csv

    assert isinstance(applied.fit, FilterFit)
    found = applied.found
    with noting_warnings(applied.other_warnings):
        table = applied.fit.predictions(levels).reset_index(drop=True)
    dates = {} if found.dates is None else {"date": found.dates[found.steps]}
    for position, (name, values) in enumerate({"step": found.steps, **dates, "return": found.sample.x}.items()):
        table.insert(position, name, values)
    with target.writing() as temporary:
        write_csv(table, temporary)


def _paragraphs(applied: FileFit, result: dict[str, Any]) -> Iterator[str]:
    yield wrap_sentences([f"Verdict: {result['verdict']}"])
    yield from data_and_choices(result)
    yield diagnostics(result["checks"])
    yield last_volatility(result, applied.fit.model)
    yield from forecast_tables(result, applied.fit.model)
