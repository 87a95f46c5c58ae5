"""The command `bns fit`, which fits the model to data files, prints the result and writes any further files."""

import re
import shlex
import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bns.cli.fit_text import paragraphs
from bns.cli.output_files import OutputFile
from bns.data.file_fit import FileFit, analyse, prepare
from bns.data.options import OPTIONS, Option
from bns.data.request import Request, make_request
from bns.errors import InputError
from bns.files import json_text
from bns.models.parameters import SIGNED
from bns.numbers import MAX_SEED, parse_count, parse_number
from bns.words import spelling_for


@spelling_for("command")
def fit(arguments: Namespace) -> None:
    request, inputs = make_request(arguments.files, **parsed_options(arguments, OPTIONS)), arguments.files
    # All files to write are checked before the fit, which may be slow.
    request.check()
    plot, filtered = plot_and_filtered(arguments, inputs)
    if filtered:
        request.require_filter("filtered")
    if saved := target_of(arguments, "save", "saved fit", inputs, (".json",)):
        _require_whole_model(request, "--save")
    if scenario := target_of(arguments, "scenario", "config at a fit's estimates", inputs, (".yaml", ".yml")):
        from bns.cli import fit_scenario  # It loads the config's schema.

        _require_whole_model(request, "--scenario")
    found = prepare(request)
    if filtered:
        request.require_filter("filtered", found.plan.method)
    fitted = analyse(request, found, with_forecast=bool(arguments.json or plot))
    try:
        if saved:
            with saved.writing() as temporary:
                fitted.fit.save(temporary)
        if plot or filtered:
            write_series(fitted, arguments.files[0].name, plot, filtered)
        if scenario:
            fit_scenario.write_scenario(fitted, request.data, scenario)
    finally:  # The fit is worth printing even if one of its files cannot be written.
        _print(fitted, request, as_json=arguments.json)
    if scenario:
        name = shlex.quote(re.sub("^-", "./-", str(scenario.file)))  # A leading dash would make it an option.
        print(f"Wrote {scenario.file}. Read its comments, then run: bns run {name}", file=sys.stderr)


def parsed_options(arguments: Namespace, options: Sequence[Option]) -> dict[str, Any]:
    given = {option: getattr(arguments, option.name) for option in options}
    return {option.name: _parse(option, value) for option, value in given.items() if value is not None}


def _require_whole_model(request: Request, flag: str) -> None:
    """Refuse a fit that will not give all the parameters."""
    fixed = request.specification.fixed or {}
    if request.data.is_intraday and (missing := [name for name in SIGNED if name not in fixed]):
        raise InputError(
            f"{flag} needs all six parameters, and {request.first_method} does not estimate {', '.join(missing)}. "
            f"Give their values, as in --fixed {','.join(f'{name}=0' for name in missing)}."
        )


def plot_and_filtered(arguments: Namespace, inputs: Sequence[Path]) -> tuple[OutputFile | None, OutputFile | None]:
    if plot := target_of(arguments, "plot", "plot of a fit", inputs):
        from bns.plotting.page import check_format

        check_format(plot.file)
    return plot, target_of(arguments, "filtered", "table of filtered variances", inputs, (".csv",))


def target_of(
    arguments: Namespace, name: str, kind: str, inputs: Sequence[Path], suffixes: tuple[str, ...] = ()
) -> OutputFile | None:
    """Return the file that an option asks for, if it is given, after checking that it may be written."""
    if not (file := getattr(arguments, name)):
        return None
    target = OutputFile(f"--{name}", file, kind, arguments.force, inputs)
    target.check()
    if suffixes and file.suffix.lower() not in suffixes:
        raise InputError(f"--{name} writes a {kind}, so end the name {file} with {suffixes[0]}")
    return target


def write_series(
    fitted: FileFit, name: str, plot: OutputFile | None, filtered: OutputFile | None, title: str | None = None
) -> None:
    from bns.plotting.page import save_page
    from bns.present.figures.dataset import overview  # These load Matplotlib and xarray.
    from bns.present.tables.dataset import filtered_series
    from bns.present.tables.table import write_csv
    from bns.results.dataset_results import FitResults, cube_of

    results = FitResults(name, fitted.as_dict(), cube_of(fitted))
    if filtered:
        with filtered.writing() as temporary:
            write_csv(filtered_series(results), temporary)
    if plot:
        with plot.writing() as temporary:
            save_page(overview(results, title), temporary)


def _print(fitted: FileFit, request: Request, *, as_json: bool) -> None:
    if as_json:
        print(json_text(fitted.as_dict()), end="")
    else:
        print(*paragraphs(fitted, with_forecast=request.forecast is not None), sep="\n\n")
    print_warnings(fitted, as_json=as_json)


def print_warnings(fitted: FileFit, *, as_json: bool) -> None:
    sys.stdout.flush()
    for warning in fitted.warnings if as_json else fitted.other_warnings:  # The text opens with the verdict.
        print(f"warning: {warning}", file=sys.stderr)


def _parse(option: Option, value: Any) -> Any:
    """Convert the text of an option to the value that it has in a config."""
    if option.name == "where":
        if wrong := [each for each in value if "=" not in each]:
            raise InputError(f"--where takes COL=VALUE, as in Symbol=SPY, not {wrong[0]!r}")
        return ", ".join(value)
    try:
        if option.kind == "whole":
            return parse_count(value, 0, MAX_SEED)
        if option.kind == "dates":
            return [part for each in value for part in each.split(",")]
        if option.kind != "fixed":
            return parse_number(value) if option.kind == "number" else value
        pairs = [pair.partition("=") for each in value for pair in re.split(r",(?!\d)", each)]  # not at a decimal comma
        if not all(equals for _, equals, _ in pairs) or len({name for name, _, _ in pairs}) < len(pairs):
            raise InputError("give each parameter once, as in beta=0")
        return {name.strip(): parse_number(number) for name, _, number in pairs}
    except InputError as error:
        raise InputError(f"{option.flag}: {error}") from None
