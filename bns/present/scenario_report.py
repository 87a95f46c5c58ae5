"""The calls of the scenario and paper notebooks."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bns.present import catalog, descriptions
from bns.present.findings import findings_of
from bns.present.labels import settings
from bns.present.layout import OWN
from bns.present.own_files import draft
from bns.present.pages import part
from bns.present.report import Report
from bns.present.tables import paper
from bns.present.tables.own import table_of_frame
from bns.present.tables.scenario import build
from bns.study.design.advice import advise
from bns.study.design.style import Style, parse_settings
from bns.study.results.cubes import Results
from bns.study.results.judgement import judge

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class ScenarioReport(Report):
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
    """

    flagged = (paper.OFF, paper.DIFFERS)

    def __init__(self, folder: str | Path, config_hash: str | None = None) -> None:
        self.results = Results(folder)
        self.scenario = self.results.scenario
        self._level, self._style = self.scenario.level, Style()
        super().__init__(folder, self.scenario.config_hash, config_hash)

    def table(self, name: str) -> None:
        """Show the table that is stored as tables/`name`.csv, or nothing if the scenario has no such table."""
        if name in catalog.tables(self.scenario) and (name != "bound" or self.results.has_bound):
            self._show_table(name, build(self.results, name))

    def design(self) -> None:
        """Show the description, the design in words, and any warnings about it."""
        self.say(self.scenario.description)
        self.say(descriptions.overview(self.scenario))
        self.table("cases")
        self.warn(advise(self.scenario))

    def findings(self) -> None:
        """State where the failures, the coverage and the bias are worst and what holds, and show it by estimator."""
        for finding in findings_of(self.results, judge(self.results)):
            self._html(part("paragraph", finding.text, "concern" if finding.is_concern else ""))
        self.table("findings")

    def tests(self) -> None:
        """Show the size and the power of the tests, if the scenario has any."""
        if self.scenario.tests:
            self.heading("Size and power")
            self.say(descriptions.tests(self.scenario))
        self.table("tests")
        for spec in catalog.figures(self.scenario):
            if spec.kind == "power":
                self.figure(spec.kind, spec.name)

    def sweeps(self) -> None:
        """Show how the measures change along the sweep, if there is one."""
        specs = [spec for spec in catalog.figures(self.scenario) if spec.kind in catalog.SWEEP_KINDS]
        if specs:
            self.heading("Along the sweep")
        self.table("settling")
        for spec in specs:
            self.figure(spec.kind, spec.name)

    def bound(self) -> None:
        """Show each estimator against the efficiency bound. Results of the first release have none."""
        if self.results.has_bound:
            self.heading("Against the efficiency bound")
        self._show_bound()

    def comparison(self) -> None:
        """Show the estimators side by side, if there are several."""
        if len(self.scenario.estimators) > 1:
            self.heading("The estimators compared")
            self.say(f"All saw the same paths. The reference is {self.results.summary.attrs['reference']}.")
        for name in ("efficiency", "rmse_ratio", "cost"):
            self.table(name)
        for spec in catalog.figures(self.scenario):
            if spec.kind in ("comparison", "rmse_ratio"):
                self.figure(spec.kind, spec.name)

    def distributions(self) -> None:
        """Show the histograms, Q-Q plots, zip plots and correlations of the estimates."""
        views = [
            (i, name) for i in catalog.distribution_figures(self.scenario) for name in self.scenario.estimator_names
        ]
        specs = catalog.figures(self.scenario)
        if len(views) < len(self.scenario.points) * len(self.scenario.estimators):
            self.say("Only the ends of the sweep are drawn. `detail: all` in the config draws every one.")
        # Results of an earlier release have fewer figures.
        specs = [spec for spec in specs if (self.folder / "figures" / f"{spec.name}.png").exists()]
        for index, estimator in views:
            own = [spec for spec in specs if (spec.index, spec.estimator) == (index, estimator)]
            if own and len(views) > 1:
                self.heading(", ".join(filter(None, (estimator, settings(self.scenario.points[index].sweep)))), 3)
            for spec in own:
                self.figure(spec.kind, spec.name)

    def verdicts(self) -> None:
        """State how the paper's printed values compare with ours. This is for the paper's scenario alone."""
        for name, what in (
            ("paper_s", "deviations s"),
            ("paper_r", "correlations r"),
            ("paper_facts", "implied facts"),
        ):
            self.say(descriptions.agreement(build(self.results, name), what))
        self.warn(descriptions.misprints(build(self.results, "paper_facts")))

    def precision(self) -> None:
        """Set each asymptotic deviation beside the true value and the bound. This is for a scenario without a sweep."""
        self.say(descriptions.precision(self.results))
        self._show_bound()

    def use_style(self, style: Mapping[str, Any] | None = None) -> None:
        """Give your own figures and tables the look and the width of the others. `style` is the notebook's parameter.

        Examples
        --------
        >>> import matplotlib
        >>> from bns.present.scenario_report import ScenarioReport
        >>> ScenarioReport("results/paper").use_style({"width": 3.3})
        >>> matplotlib.rcParams["figure.figsize"][0]
        3.3
        >>> matplotlib.rcdefaults()
        """
        import matplotlib  # The shipped reports draw nothing, and need not load it.

        from bns.plotting.style import rc_settings

        self._style = Style(**(style or {}))
        matplotlib.rcParams.update(rc_settings(parse_settings(self._style.settings), self._style.width))

    def add_figure(self, figure: "Figure", name: str, caption: str = "") -> None:
        """Show your own Matplotlib `figure` with a `caption`. A run also saves it as own/`name`.pdf and .png.

        Examples
        --------
        >>> import matplotlib.pyplot as plt
        >>> from bns.present.scenario_report import ScenarioReport
        >>> report = ScenarioReport("results/paper")
        >>> figure, panel = plt.subplots()
        >>> _ = panel.plot(report.results.example_path["v"])
        >>> report.add_figure(figure, "variance", "The first year of the variance.")
        """
        from matplotlib import pyplot

        from bns.present.figures.output import save

        if figure.get_layout_engine() is None:
            figure.set_layout_engine("constrained")
        with draft(name, "pdf") as stem:
            save(figure, stem, self.scenario.stamp)
            self._show_figure(f"{OWN}/{name}", stem, caption)
        pyplot.close(figure)  # or the notebook would show it twice

    def add_table(self, frame: "pd.DataFrame", name: str, caption: str = "") -> None:
        """Show your own `frame` as a table with a `caption`. A run also saves it as own/`name`.csv and .tex.

        A column X beside a column X_mcse is shown as one, with the Monte Carlo error in brackets.

        Examples
        --------
        >>> from bns.present.scenario_report import ScenarioReport
        >>> report = ScenarioReport("results/paper")
        >>> report.add_table(report.results.summary[["bias", "bias_mcse"]].to_dataframe(), "bias", "The bias.")
        """
        table = table_of_frame(frame)
        with draft(name, "csv") as stem:
            table.save(stem, self.scenario.stamp, caption, self._style.page_width)
            self._show_cells(f"{OWN}/{name}", stem, table, caption)

    def _show_bound(self) -> None:
        if self.results.has_bound:
            self.say(*descriptions.bound(self.results))
            self.table("bound")
