"""The files that `bns fit` writes on request."""

from bns.cli.targets import Target
from bns.data.analysis import Analysis
from bns.data.request import Request
from bns.errors import InputError
from bns.plotting.page import check_format, save_page
from bns.present.figures.dataset import overview
from bns.present.tables.dataset import filtered_series
from bns.present.tables.table import write_csv
from bns.study.results.dataset_results import FitResults, cube_of

NOT_FILTERED = "--filtered saves the filtered variance, so it needs --method filter"


def check_targets(request: Request, plot: Target | None, filtered: Target | None) -> None:
    """Before the fit, which may be slow."""
    if plot:
        plot.check()
        check_format(plot.file)
    if filtered:
        if not request.may_filter:
            raise InputError(NOT_FILTERED)
        filtered.check()
        if filtered.file.suffix.lower() != ".csv":
            raise InputError(f"--filtered writes CSV, so end the name {filtered.file} with .csv")


def write(analysis: Analysis, request: Request, plot: Target | None, filtered: Target | None) -> None:
    results = FitResults(request.files[0].name, analysis.as_dict(), cube_of(analysis))
    if filtered:
        with filtered.writing() as temporary:
            write_csv(filtered_series(results), temporary)
    if plot:
        with plot.writing() as temporary:
            save_page(overview(results), temporary)
