"""The calls of the dataset notebook."""

from pathlib import Path

from bns.data.account import account_of_rows
from bns.present import catalog, findings
from bns.present.labels import p_value, significant
from bns.present.report import Report
from bns.present.tables.dataset import build
from bns.study.results.dataset_results import DatasetResults


class DatasetReport(Report):
    """`results` has the fit and the series, for analyses of your own."""

    def __init__(self, folder: str | Path, config_hash: str | None = None) -> None:
        self.results = DatasetResults(folder)
        self.dataset, self.name = self.results.dataset, self.results.dataset.name
        super().__init__(folder, self.dataset.config_hash, config_hash)

    def design(self) -> None:
        self.say(self.dataset.description)
        self.say(findings.dataset_overview(self.results.fit))
        self.warn(self.results.fit["warnings"])

    def rows(self) -> None:
        self.say(account_of_rows(self.results.fit))
        for file, checksum in zip(self.dataset.files, self.dataset.checksums, strict=True):
            self.say(f"The SHA-256 of {file} starts with {checksum[:16]}.")

    def table(self, name: str) -> None:
        self._show_table(name, build(self.results, name))
        if name == "diagnostics" and (test := self.results.fit["j_test"]):
            self.say(
                f"The J test of the overidentifying conditions is {significant(test['statistic'])} on",
                f"{test['degrees_of_freedom']} degrees of freedom (p-value: {p_value(test['p_value'])}).",
            )

    def figures(self) -> None:
        for name in catalog.diagnostic_figures(self.dataset):
            self.figure(name)
