"""The filter's search. Most of the way is climbed at coarse rules, and the rest at rules that have been checked."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bns.errors import EstimationError
from bns.maths.estimators.likelihood.space import Space
from bns.maths.estimators.likelihood.start import DECAYS, LEVERAGES, guess
from bns.maths.likelihood.accuracy import COARSE, USUAL, Checked, check_rules, ripple, tolerance_for
from bns.maths.likelihood.filtering import Plan, Rules, Setting, check_setting
from bns.maths.likelihood.progress import Progress
from bns.maths.likelihood.search import Box, Summit, Terms, climb
from bns.maths.likelihood.survey import Peak, settle
from bns.maths.numerics.normal import Z95
from bns.maths.observed.history import History
from bns.maths.process.laws import Law
from bns.maths.process.parameters import LAMBDA

_ROUGH, _CLOSE = 0.5, 0.02  # what the two stages may leave of the log-likelihood
_ROUGH_ERROR = 20  # of the first stage's rules, in tolerances
_BEYOND_RULES = 2.0  # a move that the rules of one point cannot follow
_FEW_HALF_LIVES = 40  # With fewer, returns alone often give λ a second peak,
_ELSEWHERE = 4  # so the search starts again from this many times more and less.
_FAR = 0.5  # a move of the coordinates after which the rules are checked again,
_CHECKS = 6  # at most so many times


class RoughMaximum(NamedTuple):
    """The end of the search's first stage. Its log-likelihood is right to a few units."""

    summit: Summit
    rules: Rules


@dataclass(frozen=True, eq=False)
class Stages:
    law: type[Law]
    space: Space
    history: History
    progress: Progress

    @property
    def tolerance(self) -> float:
        return tolerance_for(self.history)

    def rough_maximum(self, given: np.ndarray | None = None) -> RoughMaximum:
        """Climb at coarse rules from the best start. `given` is a theta to try beside the usual ones."""
        box = self._box()
        self.progress("looking for a start")
        lam_dt = max(DECAYS, key=lambda decay: self._height(guess(self.law, self.history, decay, 0.0)))
        return self._climb_roughly(self._start(lam_dt, given), box)

    def climb(self, rough: RoughMaximum) -> list[tuple[Summit, Checked]]:
        """Go on from a rough maximum, and return the summits that were reached, from the highest."""
        box = self._box()
        found = [self._refine(rough, box)]
        lam_dt = self.rate(found[0][0].point) * self.history.dt
        is_short = len(self.history) * lam_dt / math.log(2) < _FEW_HALF_LIVES
        if is_short and "lambda" in self.space.names and self.history.measure is None:
            for other in (lam_dt * _ELSEWHERE, lam_dt / _ELSEWHERE):
                with suppress(EstimationError):
                    found.append(self._refine(self._climb_roughly(self._start(other, None), box), box))
        return sorted(found, key=lambda each: -each[0].value)

    def rate(self, point: np.ndarray) -> float:
        return float(self.space.chart(point)[0][LAMBDA])

    def rival(self, summits: list[Summit]) -> float | None:
        """The λ of another summit that is almost as high as the first."""
        best = summits[0]
        for other in summits[1:]:
            apart = abs(math.log(self.rate(other.point) / self.rate(best.point)))
            if other.value > best.value - Z95**2 / 2 and apart > math.log(2):
                return self.rate(other.point)
        return None

    def _box(self) -> Box:
        centre = self.space.point(guess(self.law, self.history, DECAYS[2], 0.0))
        check_setting(self._setting(centre), self.history.dt)  # It has the fixed values.
        return self.space.box(centre)

    def _climb_roughly(self, start: np.ndarray, box: Box) -> RoughMaximum:
        point = np.clip(start, box.lower, box.upper)
        rules = self._checked(point, COARSE, _ROUGH_ERROR * self.tolerance).coarser
        return RoughMaximum(climb(self._terms_near(rules), point, box, _ROUGH, self._report), rules)

    def _refine(self, rough: RoughMaximum, box: Box) -> tuple[Summit, Checked]:
        summit, rules = rough.summit, Rules._make(map(max, rough.rules, USUAL))
        for _ in range(_CHECKS):
            checked = self._checked(summit.point, rules, self.tolerance)
            point, rules, enough = summit.point, checked.coarser, max(_CLOSE, checked.error / 2)
            summit = climb(self._terms_near(rules), point, box, enough, self._report, summit.secants)
            if np.abs(summit.point - point).max() < _FAR:
                break
        return summit, checked

    def finish(self, summit: Summit, checked: Checked) -> tuple[Peak, Checked]:
        def report(share: float) -> None:
            self.progress(f"standard errors, {share:.0%}")

        peak = settle(summit, self.space.names, ripple(checked), report)
        return peak, self._checked(peak.point, checked.coarser, 2 * self.tolerance)

    def least_fall(self, summit: Summit, peak: Peak, name: str) -> float:
        """Of the log-likelihood at the two ends of a coordinate's 95% interval. The profile's fall is no larger."""
        column = self.space.names.index(name)
        move = Z95 * peak.covariance[column] / math.sqrt(peak.covariance[column, column])
        if np.abs(move).max() > _BEYOND_RULES:
            return math.inf
        top, *ends = (float(summit.terms(peak.point + sign * move).sum()) for sign in (0, 1, -1))
        return top - max(ends)

    def _start(self, lam_dt: float, given: np.ndarray | None) -> np.ndarray:
        starts = [guess(self.law, self.history, lam_dt, leverage) for leverage in LEVERAGES]
        return self.space.point(max(starts if given is None else [*starts, given], key=self._height))

    def _height(self, theta: np.ndarray) -> float:
        point = self.space.point(theta)
        terms = self._terms_near(USUAL if self.history.measure else COARSE)(point)
        return float(np.nan_to_num(terms(point).sum(), nan=-np.inf))

    def _setting(self, point: np.ndarray) -> Setting:
        return Setting.from_theta(self.law, self.space.chart(point)[0])

    def _terms_near(self, rules: Rules) -> Callable[[np.ndarray], Terms]:
        def near(anchor: np.ndarray) -> Terms:
            plan = Plan.of(self.history, self._setting(anchor), rules)
            return lambda point: plan.log_densities(self._setting(point))

        return near

    def _checked(self, point: np.ndarray, rules: Rules, tolerance: float) -> Checked:
        def report(tried: Rules) -> None:
            self.progress(f"checking the rules against {tried.nodes} nodes")

        return check_rules(self.history, self._setting(point), tolerance, rules, report)

    def _report(self, value: float) -> None:
        self.progress(f"searching, log-likelihood {value:.2f}")
