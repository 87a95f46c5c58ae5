"""Choose the filter's stationary law, and its kind of realised measure, by the BIC."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from bns.errors import EstimationError
from bns.observation.history import History

if TYPE_CHECKING:  # They are slow to load.
    from bns.estimators.likelihood.filter import Filter, FilterEstimate
    from bns.estimators.likelihood.filter_search import RoughMaximum

# A search is dropped if its log-likelihood is 10 behind per 5,000 steps. A rough search errs by a quarter of that.
_FAR_BEHIND, _STEPS = 10, 5000
# A law with an extra parameter is only its penalty behind when it is not needed, and is slow to fit. So it is dropped
# as soon as it is behind by more than what a rough search leaves to gain, plus that search's numerical error.
_LEFT_TO_GAIN = 1.0


class Candidate(NamedTuple):
    law: str
    measure: str | None
    log_likelihood: float
    bic: float
    outcome: str  # "chosen", "fitted", "rough" or "no estimate"


def best_by_bic(estimators: Sequence["Filter"], history: History) -> tuple["Filter", History, Any, list[Candidate]]:
    """Return the estimator with the lowest BIC, its data, its estimate, and the candidates if there are several.

    Each candidate gets a rough search, which is refined only if it could have the lowest BIC. So if the best candidate
    gives no estimate, a much worse one does not take its place. Only a law with an extra parameter yields to the
    simpler ones then, since that parameter may be what the data cannot determine.
    """
    histories = {each: replace(history, measure=each.measure) for each in estimators}
    rough: dict[Filter, RoughMaximum] = {}
    estimates: dict[Filter, FilterEstimate] = {}
    failures: dict[Filter, EstimationError] = {}
    for each in estimators:
        try:
            if each.estimates_anything:
                rough[each] = each.rough_maximum(histories[each])
            else:
                estimates[each] = each.estimate(histories[each])
        except EstimationError as error:
            failures[each] = error
    maxima = {each: rough[each].result.value if each in rough else -math.inf for each in estimators}

    def bic(each: "Filter") -> float:
        return math.log(history.observations) * (len(each.theta_names) - len(each.fixed)) - 2 * maxima[each]

    ranked = sorted(estimators, key=bic)
    length = len(history) / _STEPS
    for each in ranked:
        least = min((bic(other) for other in ranked if not (other.law.extra and other in failures)), default=math.inf)
        margin = _LEFT_TO_GAIN + _FAR_BEHIND / 4 * length if each.law.extra else _FAR_BEHIND * max(1, length)
        has_its_law = any(other.law is each.law for other in estimates)  # The rough maxima settle the measure.
        if each in rough and bic(each) <= least + 2 * margin and not has_its_law:
            try:
                estimates[each] = each.refine(histories[each], rough[each])
            except EstimationError as error:
                failures[each] = error
    if not estimates:
        raise failures[ranked[0]]
    maxima |= {each: found.maximum.log_likelihood for each, found in estimates.items() if found.maximum}
    best = min(estimates, key=bic)
    outcomes = dict.fromkeys(failures, "no estimate") | dict.fromkeys(estimates, "fitted") | {best: "chosen"}
    comparison = []
    for each in sorted(estimators, key=lambda each: (each is not best, bic(each))):
        scores = (maxima[each], bic(each)) if each in rough or each in estimates else (math.nan, math.nan)
        comparison.append(Candidate(each.law.name, each.measure, *scores, outcomes.get(each, "rough")))
    return best, histories[best], estimates[best], comparison if len(estimators) > 1 else []


def describe_lead(comparison: Sequence[Candidate], field: str) -> str:
    """Say how far the chosen candidate is ahead of the best one with another "law" or "measure"."""
    chosen = comparison[0]
    rivals = [each for each in comparison if getattr(each, field) != getattr(chosen, field)]
    rival = next((each for each in rivals if each.outcome != "no estimate"), None)
    if rival is None:
        return f"no other {field} gives an estimate"
    lead = rival.bic - chosen.bic
    if rival.outcome == "rough" and lead < _FAR_BEHIND / 2:
        return f"no other {field} fits better"
    return f"its BIC is lower by {f'about {lead:,.0f}' if rival.outcome == 'rough' else f'{lead:,.1f}'}"


def table_of_candidates(comparison: Sequence[Candidate]) -> list[str]:
    if not comparison:
        return []
    lines = ["", f"{'law':8}{'measure':22}{'log-likelihood':>14}{'BIC':>12}"]
    for law, measure, maximum, bic, outcome in comparison:
        digits = 0 if outcome == "rough" else 1
        numbers = ("-", "-") if outcome == "no estimate" else (f"{maximum:.{digits}f}", f"{bic:.{digits}f}")
        remark = {"fitted": "", "rough": "from a rough search"}.get(outcome, outcome)
        lines.append(f"{law:8}{measure or 'none':22}{numbers[0]:>14}{numbers[1]:>12}  {remark}".rstrip())
    return lines
