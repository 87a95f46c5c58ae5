"""The class `ScenarioReport`, which shows a scenario's results in a notebook."""

from pathlib import Path

from bns.montecarlo.design_warnings import design_warnings
from bns.present import catalog, descriptions
from bns.present.findings import findings_of
from bns.present.labels import settings
from bns.present.own_report import ExtensibleReport
from bns.present.reproduction import verdict_on
from bns.present.tables import paper
from bns.present.tables.scenario import build
from bns.results.cubes import Results
from bns.results.departures import mark_departures
from bns.results.summary import own_measure_paths


class ScenarioReport(ExtensibleReport):
    """Shows a scenario's results in a notebook, and opens its cubes for analyses of your own.

    Parameters
    ----------
    folder : str or Path
        The scenario's folder within a results folder.
    config_hash : str, optional
        If it is given, results from any other config are refused with an `InputError`.

    Attributes
    ----------
    results
        Has the cubes `estimates`, `covariance`, `summary`, `generic_summary` and `example_path` as xarray Datasets,
        in the config's unit of time. docs/outputs.md lists their variables.
    scenario
        The design, as the config resolved it.
    flagged : tuple of str
        The cells that tables highlight.

    Examples
    --------
    >>> from bns.present.scenario_report import ScenarioReport
    >>> report = ScenarioReport("results/paper")
    >>> report.results.estimates["estimate"].dims
    ('estimator', 'replication', 'parameter')

    The shipped sections:

    >>> report.design()
    >>> report.findings()
    >>> report.asymptotics()
    >>> report.distributions()
    >>> report.tests()
    >>> report.sweeps()
    >>> report.bound()
    >>> report.comparison()
    >>> report.verdicts()
    >>> report.precision()

    And one of your own:

    >>> report.heading("A closer look")
    >>> report.say("The histograms come first.", "Then come the measures.")
    >>> report.figure("histograms")
    >>> report.table("performance")
    >>> report.warn(["This is a draft."])

    With your own table and figure, for a journal's column:

    >>> import matplotlib.pyplot as plt
    >>> report.use_style({"width": 3.3})
    >>> report.add_table(report.results.summary[["bias", "bias_mcse"]].to_dataframe(), "bias", "The bias.")
    >>> figure, panel = plt.subplots()
    >>> _ = panel.plot(report.results.example_path["v"])
    >>> report.add_figure(figure, "variance", "The first year of the variance.")
    >>> float(figure.get_figwidth())
    3.3
    >>> plt.rcdefaults()
    """

    flagged = (paper.DIFFERS,)

    def __init__(self, folder: str | Path, config_hash: str | None = None) -> None:
        self.results = Results(folder)
        self.scenario = self.results.scenario
        self._level = self.scenario.level
        super().__init__(folder, self.scenario.stamp, config_hash)

    def table(self, name: str) -> None:
        """Show the table that is stored as tables/`name`.csv, or nothing if the scenario has no such table."""
        if name in catalog.tables(self.scenario, own_measure_paths(self.results.summary)):
            self._show_table(name, build(self.results, name))

    def figure(self, kind: str, name: str | None = None) -> None:
        """Show figures/`name`.png, numbered and with the caption of its `kind`. The name defaults to the kind."""
        super().figure(catalog.figure_caption(self.scenario, kind), name or kind)

    def design(self) -> None:
        """Show the description, the design in words, and any warnings about it."""
        self.say(self.scenario.description)
        self.say(descriptions.overview(self.scenario))
        if not self.scenario.has_model:
            self.say(descriptions.true_values(self.scenario))
        self.table("cases")
        self.warn(design_warnings(self.scenario))

    def findings(self) -> None:
        """State the findings on failures, coverage, bias and tests, and show each estimator's worst case."""
        for finding in findings_of(self.results, mark_departures(self.results)):
            self._show("paragraph", finding.text, "concern" if finding.is_concern else "")
        self.table("findings")
        self.table("rounds")

    def asymptotics(self) -> None:
        """Show the asymptotic standard deviations and correlations, or say why there are none."""
        self.say(descriptions.asymptotics(self.scenario))
        self.table("asymptotic")

    def tests(self) -> None:
        """Show the size and the power of the tests, if the scenario has any."""
        if self.scenario.tests:
            self.heading("Size and power")
            self.say(descriptions.tests(self.scenario))
            self.table("tests")
            self._show_figures("power")

    def sweeps(self) -> None:
        """Show how the performance measures change along the sweep, if there is one."""
        if any(spec.kind in catalog.SWEEP_KINDS for spec in catalog.figures(self.scenario)):
            self.heading("Performance along the sweep")
            self.table("settling")
            self._show_figures(*catalog.SWEEP_KINDS)

    def bound(self) -> None:
        """Compare each estimator with the efficiency bound, unless the paths come from your own simulator."""
        if self.scenario.has_model:
            self.heading("The efficiency bound")
            self.say(descriptions.bound(self.scenario))
            self.table("bound")

    def comparison(self) -> None:
        """Show the estimators side by side, if there are several."""
        if len(self.scenario.estimators) > 1:
            self.heading("The estimators compared")
            self.say(f"All estimators saw the same paths. The reference is {self.results.summary.attrs['reference']}.")
            for name in ("efficiency", "rmse_ratio", "cost"):
                self.table(name)
            self._show_figures("comparison", "rmse_ratio")

    def distributions(self) -> None:
        """Show the histograms, Q-Q plots, zip plots and correlations of the estimates."""
        scenario, drawn = self.scenario, catalog.distribution_figures(self.scenario)
        if len(drawn) < len(scenario.points):
            self.say("Only the ends of the sweep are drawn. With “detail: all” in the config, every point is.")
        for index in drawn:
            for estimator in scenario.estimator_names:
                if len(drawn) * len(scenario.estimators) > 1:
                    self.heading(", ".join(filter(None, (estimator, settings(scenario.points[index].sweep)))), 3)
                self._show_figures(*catalog.DISTRIBUTION_KINDS, view=(index, estimator))

    def verdicts(self) -> None:
        """State whether the run reproduces the paper, with the table that shows it. This needs the paper's design."""
        verdict = verdict_on(self.results)
        self._show("verdict", verdict)
        self._show_table("paper_s", verdict.table)

    def precision(self) -> None:
        """Compare each asymptotic standard deviation with the true value and the bound, if there is no sweep."""
        text = (
            descriptions.precision(self.results) if self.scenario.has_model else descriptions.asymptotics(self.scenario)
        )
        self.say(text)
        self.bound()

    def _show_figures(self, *kinds: str, view: tuple[tuple[int, ...], str] | None = None) -> None:
        """Show the stored figures of these kinds, or only those of one point and estimator."""
        for spec in catalog.figures(self.scenario):
            is_wanted = spec.kind in kinds and view in (None, (spec.index, spec.estimator))
            # Folders from earlier releases hold fewer distribution figures.
            if is_wanted and (view is None or (self.folder / "figures" / f"{spec.name}.png").exists()):
                self.figure(spec.kind, spec.name)
