"""Draw a backtest's figures and write its tables."""

from pathlib import Path

from bns.backtesting.design import Backtest
from bns.present.backtest.catalog import cubes
from bns.present.backtest.figures import draw
from bns.present.backtest.tables import write
from bns.present.style import Style
from bns.provenance.job_records import recorded_job
from bns.results.backtest_results import BacktestResults
from bns.workflow import plans


def main(plan_file: str, folder: str) -> None:
    plan = plans.read(plan_file)
    with recorded_job(Path(folder), cubes(Backtest.from_dict(plan["backtest"])), step="present"):
        results, style = BacktestResults(folder), Style(**plan["style"])
        draw(results, style)
        write(results, style.page_width)
