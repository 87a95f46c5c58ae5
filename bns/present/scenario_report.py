"""The calls of the scenario and paper notebooks."""

from pathlib import Path

from bns.present import catalog, findings
from bns.present.labels import settings
from bns.present.report import Report
from bns.present.tables import paper
from bns.present.tables.scenario import build
from bns.study.design.advice import advise
from bns.study.results.cubes import Results


class ScenarioReport(Report):
    """`results` has the cubes, for analyses of your own."""

    flagged = (paper.OFF, paper.DIFFERS)

    def __init__(self, folder: str | Path, config_hash: str | None = None) -> None:
        self.results = Results(folder)
        self.scenario = self.results.scenario
        super().__init__(folder, self.scenario.config_hash, config_hash)

    def table(self, name: str) -> None:
        """Nothing, if the scenario has no such table."""
        if name in catalog.tables(self.scenario):
            self._show_table(name, build(self.results, name))

    def design(self) -> None:
        self.say(self.scenario.description)
        self.say(findings.overview(self.scenario))
        self.warn(advise(self.scenario))

    def findings(self) -> None:
        self.say(findings.outcomes(self.results))
        for estimator in self.scenario.estimator_names:
            self.say(findings.accuracy(self.results, estimator))

    def sweeps(self) -> None:
        specs = [spec for spec in catalog.figures(self.scenario) if spec.kind in catalog.SWEEP_KINDS]
        if specs:
            self.heading("Along the sweep")
        self.table("settling")
        for spec in specs:
            self.figure(spec.kind, spec.name)

    def comparison(self) -> None:
        if len(self.scenario.estimators) > 1:
            self.heading("The estimators compared")
            self.say(f"All saw the same paths. The reference is {self.results.summary.attrs['reference']}.")
        for name in ("efficiency", "rmse_ratio", "cost"):
            self.table(name)
        for spec in catalog.figures(self.scenario):
            if spec.kind in ("comparison", "rmse_ratio"):
                self.figure(spec.kind, spec.name)

    def distributions(self) -> None:
        views, specs = catalog.views(self.scenario), catalog.figures(self.scenario)
        if len(views) < len(self.scenario.points) * len(self.scenario.estimators):
            self.say("Only some points of the sweep are drawn. `detail: all` in the config draws every one.")
        for index, estimator in views:
            if len(views) > 1:
                self.heading(", ".join(filter(None, (estimator, settings(self.scenario.points[index].sweep)))), 3)
            for spec in specs:
                if (spec.index, spec.estimator) == (index, estimator):
                    self.figure(spec.kind, spec.name)

    def verdicts(self) -> None:
        for name, what in (
            ("paper_s", "deviations s"),
            ("paper_r", "correlations r"),
            ("paper_facts", "implied facts"),
        ):
            self.say(findings.verdicts(build(self.results, name), what))
        self.warn(findings.misprints(build(self.results, "paper_facts")))

    def precision(self) -> None:
        self.say(findings.precision(self.results))
