"""Gather the forecasts of a backtest's tasks into one cube for each series."""

from pathlib import Path

from bns.backtesting.design import Backtest
from bns.backtesting.series import Series
from bns.provenance.job_environment import by_key
from bns.provenance.job_records import recorded_job
from bns.provenance.opened_files import one_version_each
from bns.results import file_names
from bns.results.backtest_forecasts import forecasts_cube
from bns.results.cubes import save_cube
from bns.workflow import plans


def main(plan_file: str, folder: str) -> None:
    plan, home = plans.read(plan_file), Path(folder)
    backtest = Backtest.from_dict(plan["backtest"])
    for choice in backtest.series:
        series = Series.from_dict(plans.read(Path(plan_file).with_name(plan["data_files"][choice.name])))
        files = plan["task_files"][choice.name]
        reads = [file for of_model in files.values() for of_step in of_model for file in of_step]
        with recorded_job(home, reads, backtest.config_hash, step="gather") as job:
            job.made_by = list(by_key(each for receipt in job.read.values() for each in receipt.made_by).values())
            job.opened = one_version_each(receipt.opened for receipt in job.read.values()).copy
            save_cube(
                forecasts_cube(backtest, choice, series, files, home), home / file_names.forecasts_of(choice.name)
            )
