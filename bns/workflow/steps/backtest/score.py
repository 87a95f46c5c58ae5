"""Score and test the forecasts of a backtest."""

from pathlib import Path

from bns.backtesting.design import Backtest
from bns.provenance.job_records import recorded_job
from bns.results import file_names
from bns.results.backtest_scores import scores_cube
from bns.results.cubes import load_cube, save_cube
from bns.workflow import plans


def main(plan_file: str, folder: str) -> None:
    backtest, home = Backtest.from_dict(plans.read(plan_file)["backtest"]), Path(folder)
    reads = [file_names.forecasts_of(series.name) for series in backtest.series]
    with recorded_job(home, reads, backtest.config_hash, step="score"):
        save_cube(scores_cube(backtest, (load_cube(home / file) for file in reads)), home / file_names.SCORES)
