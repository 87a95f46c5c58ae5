"""Choose the method, law and measure from the data, and run the fit, for `bns.fit`, `bns fit` and datasets."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bns.errors import EstimationError, InputError, Status
from bns.estimators.likelihood.filter_checks import can_filter
from bns.estimators.methods import Sees, method_named
from bns.inference.bootstrap import why_no_bootstrap
from bns.inference.data_screening import ScreenedData
from bns.inference.estimates import Estimates
from bns.inference.fit_classes import make_fit
from bns.inference.intervals import law_by_jump_count
from bns.inference.model_selection import best_by_bic, describe_lead
from bns.inference.result import Fit
from bns.inference.saved_fit import SampleFacts
from bns.inference.screening import second_series
from bns.inference.screening.suspects import check_zeros
from bns.inference.specification import Specification
from bns.inference.specification_tests import falls_too_fast, is_noisy, is_self_exciting, simple_fit_of
from bns.models.laws import GammaHawkes, InverseGaussian, Law
from bns.observation.history import History
from bns.observation.sample import Sample, X
from bns.observation.series import checked_length
from bns.observation.series_names import VIX_MATURITY
from bns.options.curves import IMPLIED_NOUNS
from bns.words import spell

_SUSPECT_YEARS = 7  # A maturity of this many years or more was probably meant in days.
_SIGN_OF_LAW: dict[type[Law], str] = {
    InverseGaussian: "the variance jumps too often for the gamma law",
    GammaHawkes: "the variance clearly rejects jumps at a constant rate, which is phi = 0",
}


@dataclass(frozen=True, eq=False)
class FitPlan:
    """The screened data and the chosen method of a fit that has not run yet."""

    data: ScreenedData
    specification: Specification
    method: str
    reason: str  # a clause that says why this method was chosen
    maturity: float | None

    @property
    def hides_variance(self) -> bool:
        return method_named(self.method).hides_variance

    @property
    def sample(self) -> Sample | History:
        if not self.hides_variance:
            return self.data.sample
        return self.data.rows.history(self.data.step.dt, self.specification.measures(self.method)[0])


def plan_fit(data: ScreenedData, specification: Specification) -> FitPlan:
    """Choose the method, or raise an `InputError` where no choice is defensible."""
    method, reason = specification.first_choice
    if specification.is_open and len(data.sample) > 1:
        choose = _method_for_proxy if specification.proxy else _method_for_variance
        method, reason = choose(data, specification) or (method, reason)
    maturity = _maturity(data, specification) if method_named(method).sees_options else None
    plan = FitPlan(data, specification, method, reason, maturity)
    if specification.errors == "bootstrap" and (why := why_no_bootstrap(specification.estimators(method, maturity)[0])):
        simple = f", or give {spell('method', 'simple')}" if specification.is_open else ""
        raise InputError(f"{why}. Leave the kind of intervals to bns{simple}.")
    if plan.hides_variance and specification.zeros is None:
        check_zeros(data.rows, data.notes, specification.wording)
    return plan


def run_plan(plan: FitPlan) -> Fit:
    """Choose the law and the measure where they are still open, and estimate the parameters."""
    fit, dates, step = _estimated(plan), plan.data.rows.dates, plan.data.step
    period = None if dates is None else tuple(np.datetime_as_string(dates[[0, -1]], "D").tolist())
    years = step.years or (step.dt if step.a_year == 1 else None)
    return replace(fit, _facts=SampleFacts(period=period, years=years))


def _estimated(plan: FitPlan) -> Fit:
    specification, sample = plan.specification, plan.sample
    if shown := _law_shown_by_variance(plan):
        specification = replace(specification, law=shown)
    estimators: list[Any] = specification.estimators(plan.method, plan.maturity)
    if isinstance(sample, History):
        estimator, sample, estimate, comparison = best_by_bic(estimators, sample)
        choices = _describe_choices(plan, estimator, comparison)
        fit: Any = make_fit(Estimates(estimator, sample, estimate), specification.errors, choices)
        return replace(fit, comparison=comparison)
    try:
        with np.errstate(all="ignore"):
            estimate = estimators[0].estimate(checked_length(sample))
    except EstimationError as error:
        if error.status is Status.VARIANCE_NOT_EXACT and is_self_exciting(sample):
            options = f"{spell('law', 'hawkes')} with {spell('method', 'quadratic')}"
            error.remedy = (
                f"The variance shows self-exciting jumps, for which {plan.method} does not allow. Use {options}."
            )
        raise
    if not sample.moments[1][X][X] > 0:
        raise InputError(f"the returns are constant: each is {sample.x[0]:g}")
    choices, is_named = _describe_choices(plan, estimators[0], []), specification.has_named_distribution
    if shown:
        choices["law"] = f"The law is {shown.name}, since {_SIGN_OF_LAW[shown]}."
    return make_fit(Estimates(estimators[0], sample, estimate), specification.errors, choices, has_named_law=is_named)


def _law_shown_by_variance(plan: FitPlan) -> type[Law] | None:
    """Return the law that an observed variance shows, if the options leave it open and it is not the gamma law."""
    method, specification = method_named(plan.method), plan.specification
    may_excite = method.sees is Sees.EXACT_VARIANCE and method.extra == "estimated" and len(specification.laws) > 1
    if may_excite and is_self_exciting(plan.data.sample, is_proxy=specification.proxy):
        return GammaHawkes
    return InverseGaussian if _shows_inverse_gaussian(plan) else None


def _shows_inverse_gaussian(plan: FitPlan) -> bool:
    """Tell whether V jumps as often as in IG-OU. This is asked only if no law is named and a wrong one causes bias."""
    if (
        not method_named(plan.method).needs_law
        or plan.specification.has_named_distribution
        or len(plan.data.sample) < 2
    ):
        return False
    simple_fit = simple_fit_of(plan.data.sample)
    return simple_fit is not None and law_by_jump_count(simple_fit) is InverseGaussian


def _method_for_variance(data: ScreenedData, specification: Specification) -> tuple[str, str] | None:
    sample, wording = data.sample, specification.wording
    if sample.exact_decay:
        return None
    simple_fit = simple_fit_of(sample)
    has_noise = is_noisy(sample, simple_fit)
    if (share := second_series.share_of_variance_seen(sample)) and (has_noise or falls_too_fast(sample, simple_fit)):
        raise InputError(
            f"the squared returns are only {share:.0%} of the variance in {wording.second}, as with an implied "
            f"volatility. If it is one, give its maturity, such as {spell('maturity', '30/365')} for the "
            f"VIX. If it is a noisy measure of the variance, give {spell('method', 'filter')}. For the "
            f"paper's estimator, give {spell('method', 'simple')}."
        )
    if not has_noise:
        return None
    if not can_filter(sample.after):
        return "simple", "since the variance has too little noise, or too few or too many values, for filter"
    return "filter", "since the test for noise rejects an exact variance"


def _method_for_proxy(data: ScreenedData, specification: Specification) -> tuple[str, str] | None:
    wording = specification.wording
    sample = data.sample
    has_sharp_falls = second_series.has_a_fastest_fall(sample) and not is_noisy(sample, simple_fit_of(sample))
    if has_sharp_falls or is_self_exciting(sample, is_proxy=True):
        return "simple", "since the proxy shows no noise"
    if swing := second_series.swing_against_proxy(data.rows):
        raise InputError(
            f"{wording.second} is not proportional to the variance: against it, the returns' variance swings by a "
            f"factor of about {swing:.2g} over long stretches. The filter would follow it, and misjudge eta, beta "
            f"and rho. To fit the returns alone, {wording.without_second}. To use it all the same, give "
            f"{spell('method', 'filter')}, or {spell('method', 'simple')} for the paper's method."
        )
    if not can_filter(np.asarray(data.rows.v)):
        return "simple", "since the proxy has too little noise, or too few or too many values, for filter"
    return None


def _maturity(data: ScreenedData, specification: Specification) -> float:
    """Return the maturity in the unit of dt, which need not be a year if the user has given dt."""
    maturity, step = specification.maturity, data.step
    if maturity is None and step.a_year:
        return VIX_MATURITY * step.a_year
    if maturity is None:
        raise InputError(
            "the VIX looks 30 days ahead, and bns cannot tell the unit of dt. Give the maturity in that unit, such as "
            f"{spell('maturity', '21')} if it is a trading day."
        )
    if step.a_year == 1 and maturity >= _SUSPECT_YEARS:
        raise InputError(
            f"the maturity {maturity:g} is in the unit of dt, so it spans {maturity / step.dt:,.0f} steps. If it is in "
            f"days and dt in years, give {spell('maturity', f'{maturity:g}/365')}."
        )
    return maturity


def _describe_choices(plan: FitPlan, estimator: Any, comparison: list[Any]) -> dict[str, str]:
    specification = plan.specification
    law = "as given" if specification.has_named_distribution else "the default for an observed variance"
    if plan.hides_variance and len(specification.laws) > 1:
        law = f"since {describe_lead(comparison, 'law')}"
    sentences = {
        "dt": plan.data.step.sentence,
        "method": f"The method is {plan.method}, {plan.reason}.",
        "law": f"The law is {estimator.law.name}, {law}.",
    }
    if estimator.method.sees_options:
        maturity = "30 days" if specification.maturity is None else f"{plan.maturity:.4g}"
        noun = IMPLIED_NOUNS[estimator.equations.measure]
        sentences["measure"] = f"The second series is read as a {noun} with a maturity of {maturity}."
    elif plan.hides_variance and estimator.measure == "spot":
        sentences["measure"] = "The second series is read as the variance at the end of each step, with noise."
    elif plan.hides_variance and estimator.measure:
        holds = "includes" if estimator.measure == "realised-with-jumps" else "leaves out"
        why = (
            f"since {describe_lead(comparison, 'measure')}"
            if len(specification.measures(plan.method)) > 1
            else "as given"
        )
        sentences["measure"] = f"The realised variance {holds} the price's jumps, {why}."
    return sentences | ({"rows": " ".join(plan.data.notes)} if plan.data.notes else {})
