"""The `bns` command. Each subcommand loads its libraries only when it runs, so that help is instant."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from bns import __version__, environment
from bns.data.options import APPLY_OPTIONS, OPTIONS, Option
from bns.errors import BNSError
from bns.words import sentence


def main(arguments: Sequence[str] | None = None) -> int:
    given = list(sys.argv[1:] if arguments is None else arguments)
    parser = _parser()
    if given[:1] == ["run"] and not {"-h", "--help"} & set(given):
        # Only Snakemake knows which of its options take a value.
        options = argparse.Namespace(handler="run:run", arguments=given[1:])
    else:
        options = parser.parse_args(given)
    environment.prepare()
    try:
        return resolve_name(f"bns.cli.{options.handler}")(options) or 0
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (BNSError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    description = "Simulation studies and estimation in Barndorff-Nielsen and Shephard stochastic volatility models."
    parser = argparse.ArgumentParser("bns", description=description)
    parser.add_argument("--version", action="version", version=f"bns {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, handler: str, summary: str, epilog: str | None = None) -> argparse.ArgumentParser:
        described = f"{sentence(summary)}."
        subparser = commands.add_parser(name, help=summary, description=described, epilog=epilog, allow_abbrev=False)
        subparser.set_defaults(handler=handler)
        return subparser

    epilog = "All other options go to Snakemake, such as --cores 4, --dry-run, --profile slurm or --config seed=2."
    run = command("run", "run:run", "run the studies and fits of a config", epilog)
    run.add_argument("config", nargs="*", metavar="CONFIG", help="a YAML config (default: the paper's study)")
    run.add_argument("--output", metavar="DIR", help="the results folder (default: results)")
    run.add_argument("--verbose", action="store_true", help="print Snakemake's whole log in place of the progress")

    init = command("init", "config:init", "write a commented starter config")
    init.add_argument("file", nargs="?", type=Path, default=Path("config.yaml"), help="default: config.yaml")
    init.add_argument(
        "--notebook", action="store_true", help="also write a report to edit: chapter.ipynb, or FILE if it is an .ipynb"
    )
    init.add_argument("--dataset", action="store_true", help="write only that report, for a dataset and not a scenario")
    command("schema", "config:schema", "print the JSON schema of a config")

    trace = command("trace", "provenance:trace", "say which scenario, config, seed and code made a file")
    trace.add_argument("file", type=Path, metavar="FILE", help="a figure, table, cube or report")

    replay = command("replay", "provenance:replay", "rebuild one replication from its seed, and check it")
    replay.add_argument("folder", type=Path, metavar="DIR/SCENARIO")
    replay.add_argument("replication", metavar="REPLICATION", help="its number, from 0")
    at_help = "a point of the sweep, such as observations=500 (default: every point)"
    replay.add_argument("--at", action="append", default=[], metavar="NAME=VALUE", help=at_help)
    replay.add_argument("--output", type=Path, metavar="FILE", help="save the path to a NetCDF file")

    verify = command("verify", "provenance:verify", "check every output against the manifest, and replay a sample")
    verify.add_argument("folder", type=Path, metavar="DIR", help="a results folder, or one scenario's or dataset's")
    verify.add_argument("--sample", default="5", metavar="N", help="replications to replay a scenario (default: 5)")

    epilog = "It exits with 0 if they agree, 1 if they differ, 2 for bad input, and 3 if it could compare only a part."
    compare = command("compare", "compare:compare", "compare the results of two runs, number by number", epilog)
    compare.add_argument("folders", nargs=2, type=Path, metavar="DIR", help="a results folder, or one analysis's")
    compare.add_argument("--all", action="store_true", help="list every analysis and file, and more of their values")

    export = command("export", "export:export", "write a scenario's estimates or a backtest's scores as a long table")
    export.add_argument("folder", type=Path, metavar="DIR/NAME", help="the folder of a scenario or of a backtest")
    export.add_argument("file", type=Path, metavar="FILE", help="a .csv or .parquet file")
    export.add_argument("--estimators", metavar="A,B", help="only these estimators")
    values = export.add_mutually_exclusive_group()
    parameters_help = "such as zeta,eta, or all (default: the six that the scenario is judged in)"
    values.add_argument("--parameters", metavar="A,B", help=parameters_help)
    values.add_argument(
        "--p-values", action="store_true", help="the tests' p-values in place of the estimates or scores"
    )
    export.add_argument("--performance", action="store_true", help="the performance measures in place of the estimates")

    archive = command("archive", "archive:archive", "write a replication package of finished results")
    archive.add_argument("folder", type=Path, metavar="DIR", help="a results folder, or that of one analysis")
    archive.add_argument("file", type=Path, metavar="FILE", help="a .zip file")
    data_help = "include all data files, all files that your code opened, and the results that hold their values"
    archive.add_argument("--with-data", action="store_true", help=data_help)
    file_help = "include just this one of those files, by its name or its path in the package; may be repeated"
    archive.add_argument("--with-file", action="append", default=[], metavar="NAME", help=file_help)
    allow_help = "include this file of the package, though it seems to hold a private path or a secret"
    archive.add_argument("--allow", action="append", default=[], metavar="NAME", help=allow_help)
    archive.add_argument("--dry-run", action="store_true", help="make all checks and state the size, but write nothing")

    epilog = "COL is a column's name, or its position from 1. Example: bns fit prices.csv --price Close --plot fit.png"
    fit = command("fit", "fit:fit", "fit the model to data", epilog)
    formats = "text, xlsx, xls, ods, Stata, R, Parquet or NetCDF, also compressed; one file, or two to join by date"
    fit.add_argument("files", nargs="+", type=Path, metavar="FILE", help=formats)
    _add_options(fit, OPTIONS)
    fit.add_argument("--save", type=Path, metavar="FILE", help="save the fit as a .json file, for bns forecast")
    fit.add_argument("--scenario", type=Path, metavar="FILE", help="write a config that simulates the fitted model")

    epilog = (
        "Read the columns with the options that the fit had. Example: bns forecast fit.json prices.csv --price Close"
    )
    forecast = command(
        "forecast", "forecast:forecast", "apply a saved fit to data, and forecast from their end", epilog
    )
    forecast.add_argument("fit", type=Path, metavar="FIT", help="a file from bns fit --save, or a saved_fit.json")
    forecast.add_argument("files", nargs="+", type=Path, metavar="FILE", help="the data, as for bns fit")
    _add_options(forecast, APPLY_OPTIONS)
    steps_help = "the number of steps to forecast (default: 20)"
    forecast.add_argument("--steps", "--forecast", default="20", metavar="STEPS", help=steps_help)
    levels_help = "the probabilities of the quantiles and shortfalls (default: 0.01,0.05,0.95,0.99)"
    forecast.add_argument("--levels", metavar="P,Q", help=levels_help)
    predictions_help = "save each step's variance, quantiles and shortfalls from the steps before it as a .csv file"
    forecast.add_argument("--predictions", type=Path, metavar="FILE", help=predictions_help)

    for each in (fit, forecast):
        each.add_argument("--plot", type=Path, metavar="FILE", help="draw the fit into a .png, .pdf or .svg file")
        filtered_help = "save the filtered and the smoothed variance as a .csv file"
        each.add_argument("--filtered", type=Path, metavar="FILE", help=filtered_help)
    for each in (trace, replay, fit, forecast):
        each.add_argument("--json", action="store_true", help="print JSON")
    for each in (replay, export, archive, fit, forecast):
        each.add_argument("--force", action="store_true", help="replace a file that would otherwise be kept")
    return parser


def _add_options(parser: argparse.ArgumentParser, options: Sequence[Option]) -> None:
    for option in options:
        takes: dict[str, Any] = {"choices": option.choices} if option.choices else {"metavar": option.metavar}
        takes = {"action": "store_true"} if option.kind == "flag" else takes
        if option.kind in ("fixed", "dates") or option.name == "where":
            takes["action"] = "append"
        parser.add_argument(option.flag, help=option.help, **takes)
