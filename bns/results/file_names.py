"""The names of the files in a results folder, other than its figures and tables."""

# At the top of a results folder.
_OVERVIEWS = ("summary.nc", "summary.csv", "index.html")
DATASET_TABLES = ("datasets.csv", "datasets.tex")  # Only a folder with datasets has these.
MANIFEST = "manifest.json"  # Each scenario and dataset has one too.

# In a scenario's folder.
ESTIMATES = "estimates.nc"
COVARIANCE = "covariance.nc"
SUMMARY = "summary.nc"
GENERIC_SUMMARY = "summary_generic.nc"
EXAMPLE_PATH = "example_path.nc"
TIMING = "timing.json"
OWN = "own"  # the folder of what a user's notebook adds
CUBES = (ESTIMATES, COVARIANCE, SUMMARY, GENERIC_SUMMARY)
READ_BY_FIGURES = (*CUBES, EXAMPLE_PATH)
READ_BY_TABLES = (*CUBES, TIMING)

# In a dataset's folder. A scenario's has the reports too.
FITS = ("fit.nc", "fit.json")
SAVED_FIT = "saved_fit.json"  # for `bns.load_fit`. Earlier releases did not write it, and no step reads it.
FILTERED = "tables/filtered.csv"  # It is too long for a page, so it has no LaTeX.
REPORTS = ("report.ipynb", "report.html")

# In a backtest's folder, beside the reports.
SCORES = "scores.nc"
WINDOW_ESTIMATES = "tables/window_estimates.csv"  # It is too long for a page, so it has no LaTeX.


def forecasts_of(series: str) -> str:
    return f"{series}/forecasts.nc"


def overviews(*, has_datasets: bool) -> tuple[str, ...]:
    """Return the files that the index job writes at the top of a results folder."""
    return _OVERVIEWS + DATASET_TABLES if has_datasets else _OVERVIEWS
