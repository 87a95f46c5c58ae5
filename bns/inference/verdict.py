"""The verdict of a fit: a few sentences on which of its results can be trusted."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bns.inference.estimates import Estimates
from bns.inference.intervals import Intervals, has_default_bootstrap, shortage_for
from bns.words import listed, sentence, spell

ANY_ESTIMATE = "any estimate"
SINGLE_DECAY, LONG_HORIZONS = "a single rate of decay", ("the decay at long horizons",)
_MANY_FAILURES = 0.05  # The verdict says so if more than this share of the bootstrap's draws fail.
_FEW_FOR_CHECKS = 250
_NO_FAULT = "No check rejects the model, and the sample is long enough for these intervals."


class Rejection(NamedTuple):
    """An assumption of an estimator that the data reject."""

    assumption: str
    details: str  # the rest of the sentence "the data reject <assumption>"
    unreliable: tuple[str, ...]  # the results that rest on the assumption
    remedy: str = ""

    def __str__(self) -> str:
        return f"the data reject {self.assumption}{self.details} {self.remedy}".strip()


def wrongly_fixed(names: Sequence[str], evidence: str) -> Rejection:
    details = f": {evidence}. A wrong value biases the other estimates."
    return Rejection(f"the fixed {listed(names)}", details, (ANY_ESTIMATE,), f"Leave {listed(names)} free.")


class Verdict(NamedTuple):
    text: str
    is_adverse: bool


def verdict_on(
    intervals: Intervals, rejections: Sequence[Rejection], is_model_rejected: bool, default_kind: str
) -> Verdict:
    """Say what can be trusted. A sample that is too short is named first, since the tests have little power in it."""
    if any(ANY_ESTIMATE in each.unreliable for each in rejections):  # Judging the length needs the estimates.
        return Verdict(" ".join(filter(None, _on_rejections(rejections))), True)
    if not intervals.estimates.estimator.estimates_anything:
        text = " ".join(filter(None, _on_rejections(rejections)))
        return Verdict(text or "No check rejects the model at the fixed values.", bool(text))
    too_short = _on_length(intervals.estimates)
    sentences = [
        too_short,
        sentence(intervals.estimates.estimate.warning),
        *_on_rejections(rejections),
        "" if too_short else _on_kind(intervals, is_model_rejected, default_kind),
        _on_draws(intervals),
    ]
    text = " ".join(filter(None, sentences))
    return Verdict(text or _NO_FAULT, bool(text))


def verdict_on_new_data(rejections: Sequence[Rejection], returns: int) -> Verdict:
    """Say whether data contradict the forecasts of a model that was not fitted to them."""
    if text := " ".join(filter(None, _on_rejections(rejections))):
        return Verdict(text, True)
    few = ", but so few returns can show only a gross fault" if returns < _FEW_FOR_CHECKS else ""
    return Verdict(f"No check rejects the stored model on these data{few}.", False)


def _on_rejections(rejections: Sequence[Rejection]) -> Iterator[str]:
    if not rejections:
        return
    unreliable = [name for each in rejections for name in each.unreliable]
    if ANY_ESTIMATE in unreliable:
        unreliable = [ANY_ESTIMATE]
    yield f"The data reject {listed(list(dict.fromkeys(each.assumption for each in rejections)))}."
    yield f"Do not rely on {listed(list(dict.fromkeys(unreliable)), 'or')}."
    yield next((each.remedy for each in rejections if each.remedy), "")


def _on_length(estimates: Estimates) -> str:
    if not (few := shortage_for(estimates, "bootstrap" if has_default_bootstrap(estimates) else "model")):
        return ""
    return f"The sample is too short for any kind of interval: with only {few}, coverage is below the nominal level."


def _on_kind(intervals: Intervals, is_model_rejected: bool, default_kind: str) -> str:
    """Say why this kind of interval is not valid here, if so, and name the default kind if that is better."""
    estimates, kind = intervals.estimates, intervals.kind
    if kind != "robust" and is_model_rejected:
        return f"These intervals assume that the model holds, so use {spell('intervals', 'robust')}."
    if not (few := shortage_for(estimates, kind)):
        return ""
    remedy = "" if shortage_for(estimates, default_kind) else f" Use {spell('intervals', default_kind)}."
    return f"With {few}, these intervals' coverage may be below the nominal level.{remedy}"


def _on_draws(intervals: Intervals) -> str:
    found = intervals.bootstrap
    if found and math.isnan(intervals.bounds["lambda"].lower):
        return f"Only {len(found.pivots):,} of {found.draws:,} bootstrap draws gave an estimate, too few for intervals."
    if found and found.failures > _MANY_FAILURES * found.draws:
        return f"The intervals leave out {found.failures:,} of {found.draws:,} bootstrap draws, which gave no estimate."
    return ""
