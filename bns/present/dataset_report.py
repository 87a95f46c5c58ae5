"""The class `DatasetReport`, which shows a fit to data in a notebook."""

from pathlib import Path

from bns.data.account import account_of_rows
from bns.formatting import p_value, significant
from bns.models.facts import describe_share_of_jumps
from bns.present import catalog, descriptions
from bns.present.own_report import ExtensibleReport
from bns.present.tables.dataset import build
from bns.results import file_names
from bns.results.dataset_results import DatasetResults


class DatasetReport(ExtensibleReport):
    """Shows a dataset's fit in a notebook, and opens it for analyses of your own.

    Parameters
    ----------
    folder : str or Path
        The dataset's folder within a results folder.
    config_hash : str, optional
        If it is given, results from any other config are refused with an `InputError`.

    Attributes
    ----------
    results
        Has `fit`, the contents of fit.json, and `cube`, an xarray Dataset of the estimates and the series. They are in
        the unit of time that the dataset's `dt` set.
    dataset, name
        The dataset as the config resolved it, and its name.
    flagged : tuple of str
        The cells that tables highlight.

    Examples
    --------
    >>> from bns.present.dataset_report import DatasetReport
    >>> report = DatasetReport("results/prices")
    >>> report.results.cube["v"].dims
    ('step',)

    The shipped sections:

    >>> report.design()
    >>> report.rows()
    >>> report.likelihood()
    >>> report.volatility()
    >>> report.figures()

    And one of your own:

    >>> report.heading("A closer look")
    >>> report.say("The series come first.", "Then come the estimates.")
    >>> report.figure("series")
    >>> report.table("estimates")
    >>> report.warn(["This is a draft."])

    With your own table and figure:

    >>> import matplotlib.pyplot as plt
    >>> report.use_style()
    >>> report.add_table(report.results.cube["x"].to_series().describe(), "returns", "The log returns.")
    >>> figure, panel = plt.subplots()
    >>> _ = panel.hist(report.results.cube["x"])
    >>> report.add_figure(figure, "returns", "The distribution of the log returns.")
    """

    def __init__(self, folder: str | Path, config_hash: str | None = None) -> None:
        self.results = DatasetResults(folder)
        self.dataset, self.name = self.results.dataset, self.results.dataset.name
        super().__init__(folder, self.dataset.stamp, config_hash)

    def design(self) -> None:
        """Show the description, the verdict and any warnings, what was fitted to what, and what bns chose."""
        fit = self.results.fit
        self.say(self.dataset.description)
        self.warn(filter(None, [self.results.cause, *fit["warnings"]]))
        # A fit without an estimate has no verdict and no choices. An adverse verdict is among the warnings.
        if (verdict := fit.get("verdict")) and verdict not in fit["warnings"]:
            self.say(verdict)
        self.say(descriptions.dataset_overview(fit))
        self.say(*fit.get("choices", {}).values())

    def rows(self) -> None:
        """State what became of the files' rows, and the files' checksums."""
        self.say(account_of_rows(self.results.fit))
        for file, checksum in zip(self.dataset.files, self.dataset.checksums, strict=True):
            self.say(f"The SHA-256 of {file} starts with {checksum[:16]}.")

    def table(self, name: str) -> None:
        """Show the table `name`: "estimates", "diagnostics", or where the fit has it "likelihood" or "forecast"."""
        if self.results.cause:
            self.say(f"There is no table of {name}, since the data admit no estimate.")
            return
        self._show_table(name, build(self.results, name))
        if name == "estimates" and (sentences := descriptions.excitation(self.results.fit)):
            self.say(*sentences)
        if name == "diagnostics" and (test := self.results.fit["j_test"]):
            self.say(
                f"The J statistic of the overidentifying conditions is {significant(test['statistic'])} on",
                f"{test['degrees_of_freedom']} degrees of freedom (p-value: {p_value(test['p_value'])}).",
            )

    def likelihood(self) -> None:
        """Show any log-likelihood, with AIC, BIC, the test of the fixed values and the models that were compared."""
        if self.results.kind.has_likelihood and not self.results.cause:
            self.table("likelihood")
            if comparison := self.results.fit.get("comparison"):
                self.say(descriptions.compared_models(comparison))

    def volatility(self) -> None:
        """Show a section on the filtered and smoothed volatility and its forecast, if the method is the filter."""
        if not self.results.kind.is_filtered or self.results.cause:
            return
        self.heading("The volatility and its forecast")
        self.figure("filtered")
        if "v_smoothed" not in self.results.cube:
            self.say("These results are of an earlier release. Run their config again for the smoothed path and jumps.")
        if self.results.model.rho:
            self.say(describe_share_of_jumps(self.results.model))
        self.say(f"The series are in {file_names.FILTERED} and fit.nc, and every step of the forecast in fit.json.")
        self.figure("forecast")
        self.table("forecast")

    def figures(self) -> None:
        """Show the figures that check the model against the data."""
        for name in catalog.dataset_figures(self.results.kind):
            if name not in ("series", "filtered", "forecast") and not self.results.cause:
                self.figure(name)
