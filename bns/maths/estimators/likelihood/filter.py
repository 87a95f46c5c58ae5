"""Maximum likelihood for a variance that is not seen, or is seen with noise. docs/likelihood.md has the method."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from bns.errors import EstimationError, InputError, Status
from bns.maths.estimators.base import Estimate, Estimator, Maximum
from bns.maths.estimators.likelihood.space import LEAST_NOISE, OF_MEASURE, Space
from bns.maths.estimators.likelihood.start import DECAYS, LEVERAGES, guess, rough_noise
from bns.maths.estimators.restriction import Restriction
from bns.maths.likelihood.accuracy import COARSE, USUAL, Checked, check_rules, doubt_of_accuracy, ripple, tolerance_for
from bns.maths.likelihood.curvature import require_interior
from bns.maths.likelihood.filtering import Plan, Rules, Setting, check_noise
from bns.maths.likelihood.progress import Progress
from bns.maths.likelihood.search import Summit, Terms, climb
from bns.maths.likelihood.survey import Peak, settle
from bns.maths.numerics.checks import positive
from bns.maths.numerics.hac import hac_covariance
from bns.maths.observed.history import History, check_length, measure_named
from bns.maths.process.laws import Law
from bns.maths.process.limits import MIN_FILTERED

_ROUGH, _CLOSE = 0.5, 0.02  # what the two stages of the search may leave of the log-likelihood
_FAR = 0.5  # a move of the coordinates after which the rules are checked again
_ROUGH_ERROR = 20  # of the first stage's rules, in tolerances
_LOOSE = 1.0  # the standard error of a logarithm
_FORGETFUL = 1.5  # λΔ
_EVIDENCE = 4.74  # Half of χ² on 4 degrees at 5%: what λ, η, β and ρ must gain over a constant variance.


@dataclass(frozen=True, eq=False)
class FilterEstimate(Estimate):
    plan: Plan = field(kw_only=True)  # at the finest rules that were tried


class Filter(Estimator):
    """With a measure, theta gains its scale and noise."""

    needs_variance = False
    allows_noise = hides_variance = intervals_on_logs = True

    def __init__(self, restriction: Restriction, measure: str | None = None, **of_measure: float) -> None:
        super().__init__(restriction)
        self.measure, self.of_measure = measure, of_measure

    @classmethod
    def create(cls, law: type[Law], fixed: Mapping[str, float] | None, measure: str | None) -> Self:
        if not isinstance(fixed, Mapping):
            return cls(Restriction(law, fixed), measure_named(measure))
        of_measure = {name: positive(f"fixed {name}", fixed[name]) for name in OF_MEASURE if name in fixed}
        if of_measure and measure is None:
            raise InputError(
                f"only a measure of the variance has a {' and '.join(of_measure)} to fix, and none is given"
            )
        check_noise(of_measure.get("noise", 1.0))
        own = {name: value for name, value in fixed.items() if name not in OF_MEASURE}
        return cls(Restriction(law, own), measure_named(measure), **of_measure)

    @property
    def fixed(self) -> dict[str, float]:
        return self.restriction.values | self.of_measure

    def estimate(self, sample: Any, start: np.ndarray | None = None) -> FilterEstimate:
        """`start` is one more theta to try."""
        self._check(sample)
        with Progress() as progress, np.errstate(all="ignore"):
            search = _Search(self.law, Space(self.restriction, self.of_measure, sample), sample, progress)
            summit, checked = search.run(start)
            self._require_a_moving_variance(sample, summit.value)
            require_interior(summit)
            peak, checked = search.finish(summit, checked)
        theta, chain = search.space.chart(peak.point)
        influence = np.einsum("ij,jn->in", chain @ peak.covariance, peak.scores) * len(sample)
        return FilterEstimate(
            theta,
            doubt=doubt_of_accuracy(checked.error, search.tolerance) or self._doubt(sample, theta, peak.covariance),
            maximum=Maximum(float(checked.log_densities.sum()), checked.error),
            covariances={"model": chain @ peak.covariance @ chain.T, "robust": hac_covariance(influence)},
            plan=checked.plan,
        )

    def covariance(self, theta: np.ndarray, dt: float) -> np.ndarray:
        raise InputError("the covariance of filter has no formula. Fit a long simulated path, or run a study.")

    def influence(self, sample: Any, theta: np.ndarray) -> np.ndarray:
        raise InputError("the errors of filter come with its estimate")

    def _check(self, history: History) -> None:
        check_length(len(history))
        for name, values in (("returns", history.x), ("values of the measure", history.readings)):
            if values is not None and (seen := int((~np.isnan(values)).sum())) < MIN_FILTERED:
                raise InputError(f"too few observations: filter needs at least {MIN_FILTERED} {name}, and has {seen}")
        if np.nanmin(history.x) == np.nanmax(history.x):
            raise InputError(f"the returns are constant: each is {np.nanmin(history.x):g}")
        if np.nanmin(history.x) > 0:
            raise InputError("every return is positive. If these are prices, take the differences of their logarithms.")
        if history.readings is None or "noise" in self.of_measure:
            return
        if (noise := rough_noise(history.readings)) < LEAST_NOISE:
            detail = (
                f"the measure's noise is at most {noise:.2g}, and the filter needs {LEAST_NOISE}. A variance that is "
                'seen exactly is for method="ml" or method="simple", and a smoothed one for neither'
            )
            raise EstimationError(detail, Status.ON_BOUNDARY)

    def _doubt(self, history: History, theta: np.ndarray, covariance: np.ndarray) -> str:
        errors = zip(self.restriction.free, np.sqrt(np.diag(covariance)), self.restriction.positive, strict=False)
        if loose := [name for name, error, is_logarithm in errors if is_logarithm and error > _LOOSE]:
            return (
                f"the likelihood is nearly flat in {' and '.join(loose)}, which the data leave open by a factor of more "
                "than 7 to each side. Such intervals are rough at best. Use a longer sample, or fix a parameter."
            )
        if history.measure is None and "lambda" in self.restriction.free and theta[0] * history.dt > _FORGETFUL:
            return (
                f"the fitted variance forgets its past within a step: its half-life is {math.log(2) / theta[0] / history.dt:.2g} "
                "steps. Such a fit describes heavy tails, and not spells of volatility, and the likelihood can have "
                "several peaks, or a spike in mu. So the errors may be far too small. Use a longer sample or shorter steps."
            )
        return ""

    def _require_a_moving_variance(self, history: History, value: float) -> None:
        """If it is constant, λ and ρ mean nothing, and yet chance gives the likelihood a maximum in them."""
        if history.measure or self.restriction:
            return
        gain = value + history.observations * (math.log(2 * math.pi * np.nanvar(history.x)) + 1) / 2
        if gain < _EVIDENCE:
            detail = (
                f"a constant variance fits nearly as well, within {max(gain, 0):.1f} in the log-likelihood, so the "
                "data do not determine lambda, eta, beta and rho"
            )
            raise EstimationError(detail, Status.FLAT_LIKELIHOOD)


@dataclass(frozen=True, eq=False)
class _Search:
    """Most of the way is climbed at coarse rules, and the rest at rules that have been checked."""

    law: type[Law]
    space: Space
    history: History
    progress: Progress

    @property
    def tolerance(self) -> float:
        return tolerance_for(self.history)

    def run(self, start: np.ndarray | None) -> tuple[Summit, Checked]:
        box = self.space.box(self.space.point(guess(self.history, DECAYS[2], 0.0)))
        point = np.clip(self._start(start), box.lower, box.upper)
        rules = self._checked(point, COARSE, _ROUGH_ERROR * self.tolerance).coarser
        summit = climb(self._terms_near(rules), point, box, _ROUGH, self._report)
        rules = Rules._make(map(max, rules, USUAL))
        while True:
            checked = self._checked(summit.point, rules, self.tolerance)
            point, rules = summit.point, checked.coarser
            summit = climb(
                self._terms_near(rules), point, box, max(_CLOSE, checked.error / 2), self._report, summit.secants
            )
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
