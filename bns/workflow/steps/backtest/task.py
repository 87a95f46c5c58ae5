"""Fit some windows of one model on one series, or forecast the steps after them from their fits."""

from contextlib import ExitStack
from pathlib import Path

from bns.backtesting.series import Series
from bns.backtesting.tasks import FIT, Task
from bns.backtesting.windows import fit_windows, forecast_windows, load_fits, save_fits, save_forecasts
from bns.montecarlo.plugin_sources import importing_copies
from bns.provenance.code_record import CODE, CodeRecord
from bns.provenance.job_records import recorded_job
from bns.provenance.opened_files import OpenedFiles
from bns.workflow import plans


def main(task_text: str, data: str, config_folder: str, target: str, *fit_files: str) -> None:
    task, series, file = Task.from_json(task_text), Series.from_dict(plans.read(data)), Path(target)
    home, plugins, fits = file.parent.parent, Path(config_folder), list(map(Path, fit_files))
    reads = [*(each.relative_to(home) for each in fits), *(Path(CODE, name) for name in task.model.sources)]
    with recorded_job(home, reads) as job, ExitStack() as stack:
        job.check = CodeRecord.of_this_run(home).guard()
        if task.model.is_plugin:
            job.opened = OpenedFiles(plugins, home).checksums
            stack.enter_context(importing_copies(home / CODE))
        if task.step == FIT:
            save_fits(fit_windows(task, series, plugins), file)
        else:
            save_forecasts(forecast_windows(task, series, load_fits(fits), plugins), file)
