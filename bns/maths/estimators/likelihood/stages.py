"""The filter's search. Most of the way is climbed at coarse rules, and the rest at rules that have been checked."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bns.maths.estimators.likelihood.space import Space
from bns.maths.estimators.likelihood.start import DECAYS, LEVERAGES, guess
from bns.maths.likelihood.accuracy import COARSE, USUAL, Checked, check_rules, ripple, tolerance_for
from bns.maths.likelihood.filtering import Plan, Rules, Setting
from bns.maths.likelihood.progress import Progress
from bns.maths.likelihood.search import Summit, Terms, climb
from bns.maths.likelihood.survey import Peak, settle
from bns.maths.observed.history import History
from bns.maths.process.laws import Law

_ROUGH, _CLOSE = 0.5, 0.02  # what the two stages may leave of the log-likelihood
_ROUGH_ERROR = 20  # of the first stage's rules, in tolerances
_FAR = 0.5  # a move of the coordinates after which the rules are checked again


@dataclass(frozen=True, eq=False)
class Stages:
    law: type[Law]
    space: Space
    history: History
    progress: Progress

    @property
    def tolerance(self) -> float:
        return tolerance_for(self.history)

    def climb(self, start: np.ndarray | None) -> tuple[Summit, Checked]:
        """`start` is a theta to try beside the usual ones."""
        box = self.space.box(self.space.point(guess(self.history, DECAYS[2], 0.0)))
        point = np.clip(self._start(start), box.lower, box.upper)
        rules = self._checked(point, COARSE, _ROUGH_ERROR * self.tolerance).coarser
        summit = climb(self._terms_near(rules), point, box, _ROUGH, self._report)
        rules = Rules._make(map(max, rules, USUAL))
        while True:
            checked = self._checked(summit.point, rules, self.tolerance)
            point, rules, enough = summit.point, checked.coarser, max(_CLOSE, checked.error / 2)
            summit = climb(self._terms_near(rules), point, box, enough, self._report, summit.secants)
            if np.abs(summit.point - point).max() < _FAR:
                return summit, checked

    def finish(self, summit: Summit, checked: Checked) -> tuple[Peak, Checked]:
        def report(share: float) -> None:
            self.progress.show(f"standard errors, {share:.0%}")

        peak = settle(summit, self.space.names, ripple(checked), report)
        return peak, self._checked(peak.point, checked.coarser, 2 * self.tolerance)

    def _start(self, given: np.ndarray | None) -> np.ndarray:
        terms_near = self._terms_near(USUAL if self.history.measure else COARSE)

        def height(theta: np.ndarray) -> float:
            point = self.space.point(theta)
            return float(np.nan_to_num(terms_near(point)(point).sum(), nan=-np.inf))

        self.progress.show("looking for a start")
        lam_dt = max(DECAYS, key=lambda decay: height(guess(self.history, decay, 0.0)))
        starts = [guess(self.history, lam_dt, leverage) for leverage in LEVERAGES]
        return self.space.point(max(starts if given is None else [*starts, given], key=height))

    def _setting(self, point: np.ndarray) -> Setting:
        return Setting.from_theta(self.law, self.space.chart(point)[0])

    def _terms_near(self, rules: Rules) -> Callable[[np.ndarray], Terms]:
        def near(anchor: np.ndarray) -> Terms:
            plan = Plan.of(self.history, self._setting(anchor), rules)
            return lambda point: plan.log_densities(self._setting(point))

        return near

    def _checked(self, point: np.ndarray, rules: Rules, tolerance: float) -> Checked:
        def report(tried: Rules) -> None:
            self.progress.show(f"checking the rules against {tried.nodes} nodes")

        return check_rules(self.history, self._setting(point), tolerance, rules, report)

    def _report(self, value: float) -> None:
        self.progress.show(f"searching, log-likelihood {value:.2f}")
