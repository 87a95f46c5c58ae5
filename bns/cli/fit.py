"""`bns fit`."""

import re
import sys
from argparse import Namespace
from typing import Any

from bns.cli.fit_text import paragraphs
from bns.cli.targets import Target
from bns.data.analysis import Analysis, analyse, prepare
from bns.data.options import OPTIONS, Option
from bns.data.request import Request
from bns.errors import InputError
from bns.numbers import MAX_SEED, parse_count, parse_number
from bns.study.record.files import json_text


def fit(options: Namespace) -> None:
    given = {option: getattr(options, option.name) for option in OPTIONS}
    values = {option.name: _parse(option, value) for option, value in given.items() if value is not None}
    request = Request(tuple(options.files), **values)
    request.check()
    plot = _target(options, "plot", "plot of a fit")
    filtered = _target(options, "filtered", "table of filtered variances")
    scenario = _target(options, "scenario", "config at a fit's estimates")
    if plot or filtered:
        from bns.cli import fit_files  # It loads Matplotlib.

        fit_files.check_targets(request, plot, filtered)
    if scenario:
        from bns.cli import fit_scenario  # It loads the config's schema.

        fit_scenario.check_scenario(request, scenario)
    found = prepare(request)
    if filtered and not found.plan.hides_variance:
        raise InputError(fit_files.NOT_FILTERED)
    analysis = analyse(request, found, with_forecast=bool(options.json or plot))
    try:
        if plot or filtered:
            fit_files.write(analysis, request, plot, filtered)
        if scenario:
            fit_scenario.write_scenario(analysis, request, scenario)
    finally:  # The fit is worth printing even if one of its files cannot be written.
        _print(analysis, request, as_json=options.json)
    if options.scenario:
        command = fit_scenario.run_command(options.scenario)
        print(f"Wrote {options.scenario}. Read its comments, then run: {command}", file=sys.stderr)


def _target(options: Namespace, name: str, kind: str) -> Target | None:
    file = getattr(options, name)
    return Target(f"--{name}", file, kind, options.force, options.files) if file else None


def _print(analysis: Analysis, request: Request, *, as_json: bool) -> None:
    if as_json:
        print(json_text(analysis.as_dict()), end="")
    else:
        print(*paragraphs(analysis, with_forecast=request.forecast is not None), sep="\n\n")
    sys.stdout.flush()
    for warning in analysis.warnings if as_json else analysis.other_warnings:  # The text opens with the verdict.
        print(f"warning: {warning}", file=sys.stderr)


def _parse(option: Option, value: Any) -> Any:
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
