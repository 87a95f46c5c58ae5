"""The files that `bns fit` writes on request."""

from pathlib import Path

from bns.cli.targets import check_target
from bns.data.analysis import Analysis
from bns.data.request import Request
from bns.errors import InputError
from bns.present.figures.dataset import overview
from bns.present.figures.page import check_format, save_page
from bns.present.tables.dataset import filtered_series
from bns.present.tables.table import write_csv
from bns.study.results.dataset_results import FitResults, cube_of


def check_targets(request: Request, plot: Path | None, filtered: Path | None) -> None:
    """Before the fit, which may be slow."""
    if plot:
        check_target("--plot", plot, request.files)
        check_format(plot)
    if filtered:
        if not request.hides_variance:
            raise InputError("--filtered saves the filtered variance, so it needs --method filter")
        check_target("--filtered", filtered, request.files)
        if filtered.suffix.lower() != ".csv":
            raise InputError(f"--filtered writes CSV, so end the name {filtered} with .csv")


def write(analysis: Analysis, request: Request, plot: Path | None, filtered: Path | None) -> None:
    results = FitResults(request.files[0].name, analysis.as_dict(), cube_of(analysis))
    if filtered:
        write_csv(filtered_series(results), filtered)
    if plot:
        save_page(overview(results), plot)
