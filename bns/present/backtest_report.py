"""The class `BacktestReport`, which shows a backtest in a notebook."""

import json
from pathlib import Path

from bns.backtesting.losses import SCORES
from bns.errors import InputError, suggest
from bns.present.backtest import catalog, findings, tables, wording
from bns.present.findings import Finding
from bns.present.labels import counted
from bns.present.report import Report
from bns.results import file_names
from bns.results.backtest_results import BacktestResults
from bns.words import listed


class BacktestReport(Report):
    """Shows a backtest's scores, tests and figures in a notebook.

    Parameters
    ----------
    folder : str or Path
        The backtest's folder within a results folder.
    config_hash : str, optional
        If it is given, results from any other config are refused with an `InputError`.

    Attributes
    ----------
    results
        Has `scores`, the contents of scores.nc, and `forecasts(series)`, which gives those of a series' forecasts.nc.
    backtest, name
        The backtest as the config resolved it, and its name.
    flagged : tuple of str
        The cells that tables highlight.

    Examples
    --------
    >>> from bns.present.backtest_report import BacktestReport
    >>> report = BacktestReport("results/race")
    >>> report.results.scores["log_score"].dims
    ('series', 'model')

    The shipped sections:

    >>> report.findings()
    >>> report.design()
    >>> report.scores()
    >>> report.coverage()
    >>> report.windows()
    >>> report.figures()

    And one of your own:

    >>> report.heading("A closer look")
    >>> report.say("The variance comes first.", "Then comes the course of the leads.")
    >>> report.table("qlike")
    >>> report.figure("cumulative", "cumulative_sp500")
    >>> report.warn(["This is a draft."])
    """

    def __init__(self, folder: str | Path, config_hash: str | None = None) -> None:
        self.results = BacktestResults(folder)
        self.backtest, self.name = self.results.backtest, self.results.backtest.name
        super().__init__(folder, self.results.scores.attrs["config_hash"], config_hash)

    def findings(self) -> None:
        """Show who wins what and by how much, in sentences and in one table, with any concerns."""
        self.say(self.backtest.description)
        self._state(findings.winners(self.results))
        if findings.contests(self.results):
            self.table("winners")
        self._state(findings.concerns(self.results))
        if warnings := self.results.warnings:
            self.warn([f"The section on the design has {counted(len(warnings), 'warning')} about the data."])

    def design(self) -> None:
        """Show the windows, the models and the series, with the notes and warnings on how the data were read."""
        self.say(wording.overview(self.backtest), wording.targets(self.backtest), wording.outcome(self.backtest))
        self.say(*map(wording.model_sentence, self.backtest.models))
        self.say(wording.tests(self.backtest))
        self.table("samples")
        checksums = dict(zip(self.backtest.files, self.backtest.checksums, strict=True))
        for series in self.backtest.series:
            about = self.results.windows[series.name].attrs
            self.heading(series.name, 3)
            self.say(series.description)
            files = (f"The SHA-256 of {file} starts with {checksums[file][:16]}." for file in series.files)
            self.say(*json.loads(about["notes"]), *files)
            if absent := [model.name for model in self.backtest.models if not model.runs_on(series)]:
                self.say(f"It has no realised variance, and so no forecasts by {listed(absent)}.")
            self.warn(json.loads(about["warnings"]))

    def scores(self) -> None:
        """Show the table of each score that any model has."""
        for score in SCORES:
            if self.results.rankings(score):
                self.table(score.name)

    def coverage(self) -> None:
        """Show a section on the violations of the value at risk and their tests, if any model has one."""
        if self.results.scores["violations"].count():
            self.heading("The coverage of the value at risk")
            self._state(findings.coverage(self.results))
            self.table("violations")

    def windows(self) -> None:
        """Count the windows without an estimate or with a warning, give the causes, and link to all estimates."""
        table = tables.windows(self.results)
        if table.data[["failed", "warned"]].any(axis=None):
            self._show_table("windows", table)
        else:
            self.say("Every window has an estimate, and none has a warning.")
        for row in table.rows():
            for count, remarks, what in (("failed", "causes", "no estimate"), ("warned", "warnings", "a warning")):
                if row[count]:
                    where = f"On {row['series']}, {row['model']} has {what} in {counted(row[count], 'window')}"
                    self.say(f"{where}: {row[remarks]}.")
        stem, _, suffix = file_names.WINDOW_ESTIMATES.rpartition(".")
        self._show("caption", "Estimates", "The parameters of each window, with its period and remark.", stem, [suffix])

    def figures(self) -> None:
        """Show a section with each series' cumulative differences of scores and its violations of the value at risk."""
        if not (figures := catalog.figures(self.backtest)):
            return
        self.heading("The forecasts over time")
        for series in dict.fromkeys(each.series for each in figures):
            self.heading(series, 3)
            for each in figures:
                if each.series == series:
                    self.figure(each.kind, each.name)

    def table(self, name: str) -> None:
        """Show the table `name`: "winners", "samples", "violations", "windows", or a score's, such as "qlike"."""
        if name not in (names := catalog.tables(self.backtest)):
            raise InputError(f"{self.name} has no table {name!r}. {suggest(name, names)}")
        self._show_table(name, tables.build(self.results, name))

    def _state(self, found: list[Finding]) -> None:
        for text, is_concern in found:
            self._show("paragraph", text, "concern" if is_concern else "")
