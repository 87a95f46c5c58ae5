"""State who wins a backtest and by how much, and what its scores leave out."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bns.backtesting.losses import JOINT_LOSS, LOG_SCORE, QLIKE, TEST_SIZE
from bns.formatting import exact_percent, rounded_to_error, significant
from bns.present.backtest.wording import CONFIDENCE, place, score_label, some
from bns.present.findings import Finding
from bns.present.labels import counted
from bns.results.backtest_frames import coverage_frame
from bns.results.backtest_results import BacktestResults, Ranking
from bns.words import listed, sentence

MAIN_SCORES = {
    LOG_SCORE: "the density of the next return",
    QLIKE: "the variance over h steps",
    JOINT_LOSS: "the tail risk",
}
_MOST_TOLD = 3  # More winners, leads or places than this are only summed up.
_ERROR = "standard error "
_FEW_MISSING = 0.1  # A larger share of missing outcomes is a concern.
_MOST_CONCERNS = 5  # of one kind


class Lead(NamedTuple):
    """How far the best model is ahead of the reference, or of the runner-up if it is the reference itself."""

    model: str
    rival: str
    size: float
    std_error: float
    p_value: float

    def in_words(self, name_of_error: str = "") -> str:
        """Return the size with any standard error in brackets. A lead far below its error still gets a digit."""
        size, error = rounded_to_error(self.size, self.std_error)
        size = significant(self.size, 1) if self.size and not size.strip("0.") else size
        return f"{size} ({name_of_error}{error})" if error else size


def contests(results: BacktestResults) -> list[Ranking]:
    """Return the rankings by the main scores that have a winner."""
    return [each for each in results.rankings(*MAIN_SCORES) if each.best]


def lead_in(ranking: Ranking) -> Lead:
    best, second, *_ = ranking.in_order
    rival = second if best == ranking.reference else ranking.reference
    difference, error, p_value = ranking.against(best, rival)
    return Lead(best, rival, abs(difference), error, p_value)


def winners(results: BacktestResults) -> list[Finding]:
    """Return a finding for each main score by which models are compared."""
    found = []
    for score, subject in MAIN_SCORES.items():
        if rankings := [each for each in contests(results) if each.score == score]:
            sentences = f"For {subject}, {_who(rankings)}.", _by_how_much(rankings), _chance(rankings)
            found.append(Finding(" ".join(filter(None, sentences))))
    return found or [Finding("No two models have a finite score of the same kind, so there is no winner.")]


def coverage(results: BacktestResults) -> list[Finding]:
    """Return the finding on Christoffersen's test of conditional coverage, if it could be made."""
    rows = coverage_frame(results).dropna(subset="conditional_coverage_p_value")
    if rows.empty:
        return []
    test = f"At a size of {exact_percent(TEST_SIZE)}, the test of conditional coverage rejects"
    rejected = rows[rows["conditional_coverage_p_value"] < TEST_SIZE]
    if rejected.empty:
        return [Finding(f"{test} no model's value at risk.")]
    passing = [model for model in rows["model"].unique() if model not in set(rejected["model"])]
    rest = f"It never rejects that of {some(passing)}." if passing else "No model passes it everywhere."
    return [Finding(f"{test} the value at risk in {len(rejected)} of {counted(len(rows), 'case')}. {rest}")]


def concerns(results: BacktestResults) -> list[Finding]:
    """Return what a reader must know before trusting the scores."""
    texts = list(_failed_windows(results))
    for kind in (_left_out, _lost_steps, _lost_outcomes, _infinite):
        found = _by_text(kind(results))
        texts += found[:_MOST_CONCERNS]
        if more := found[_MOST_CONCERNS:]:
            texts[-1] += f" The same holds in {counted(len(more), 'more case')}, which scores.nc shows."
    return [Finding(text, is_concern=True) for text in texts]


def _who(rankings: list[Ranking]) -> str:
    best, count = f"the best {rankings[0].score.title}", len(rankings)
    unit = "series" if rankings[0].at is None else "comparisons"
    wins = Counter(tuple(each.best) for each in rankings).most_common()
    first, first_count = wins[0]
    opening = f"{some([*first])} {'has' if len(first) == 1 else 'share'} {best}"
    preposition = "on" if unit == "series" else "in"
    if len(wins) == 1:
        return opening + ("" if count == 1 else f" {preposition} {'both' if count == 2 else f'all {count}'} {unit}")
    named = wins[1:] if len(wins) <= _MOST_TOLD + 1 else wins[1:_MOST_TOLD]
    others = [f"{some([*names])} {preposition} {times}" for names, times in named]
    if rest := sum(times for _, times in wins[1 + len(named) :]):
        others.append(f"other models {preposition} {rest}")
    *middle, last = others
    return ", ".join([f"{opening} {preposition} {first_count} of {count} {unit}", *middle, f"and {last}"])


def _by_how_much(rankings: list[Ranking]) -> str:
    leads = {each: lead_in(each) for each in rankings}
    pairs = {(lead.model, lead.rival) for lead in leads.values()}
    if not any(lead.size for lead in leads.values()):
        return ""
    if len(pairs) == 1 and len(leads) <= _MOST_TOLD:
        ((model, rival),) = pairs
        sizes = [
            f"by {lead.in_words('' if i else _ERROR)} {place(each)}" for i, (each, lead) in enumerate(leads.items())
        ]
        return f"{'It' if all(len(each.best) == 1 for each in rankings) else model} leads {rival} {listed(sizes)}."

    def told(ranking: Ranking, name_of_error: str) -> str:
        lead = leads[ranking]
        return f"{lead.in_words(name_of_error)}, for {lead.model} over {lead.rival} {place(ranking)}"

    smallest, *_, largest = sorted(rankings, key=lambda each: leads[each].size)
    first = told(smallest, _ERROR)
    return f"The leads range from {first}, to {told(largest, '' if _ERROR in first else _ERROR)}."


def _chance(rankings: list[Ranking]) -> str:
    tested, name = [each for each in rankings if each.is_tested], f"the {CONFIDENCE} model confidence set"
    if not tested:
        return "There are too few steps to tell any lead from chance."
    clear = [each for each in tested if set(each.confidence_set) <= set(each.best)]
    if clear == tested:
        text = f"No other model is in {name}."
    elif len(rankings) == 1:
        others = [model for model in tested[0].confidence_set if model not in tested[0].best]
        text = f"{sentence(name)} also holds {some(others)}, so the first place may be chance."
    elif not clear:
        text = f"{sentence(name)} always holds other models too, so each first place may be chance."
    else:
        text = f"The winner is alone in {name} {_where(clear)}. Elsewhere its first place may be chance."
    if weak := [each for each in clear if lead_in(each).size and lead_in(each).p_value >= TEST_SIZE]:
        text += (
            f" Yet {_where(weak)}, the Diebold-Mariano test at {exact_percent(TEST_SIZE)} does not confirm the lead."
        )
    if untested := len(rankings) - len(tested):
        text += f" That leaves out {counted(untested, 'case')} with too few steps for a test."
    return text


def _where(rankings: list[Ranking]) -> str:
    return listed([*map(place, rankings)]) if len(rankings) <= _MOST_TOLD else f"in {len(rankings)} cases"


def _failed_windows(results: BacktestResults) -> Iterator[str]:
    failed, fitted = (results.scores[name].values.sum(axis=0).tolist() for name in ("failed_windows", "windows"))
    shares = [
        f"{count:,} of {counted(total, 'window')} of {model}"
        for model, count, total in zip(results.models, failed, fitted, strict=True)
        if count
    ]
    if shares:
        yield f"There is no estimate in {some(shares)}. Such a window keeps the last parameters, if there are any."


def _by_text(concerns: Iterable[tuple[str, str]]) -> list[str]:
    """Turn pairs of a series and a concern into one sentence for each concern."""
    series = defaultdict(list)
    for name, text in concerns:
        series[text].append(name)
    return [f"On {some(names)}, {text}" for text, names in series.items()]


def _left_out(results: BacktestResults) -> Iterator[tuple[str, str]]:
    titles = defaultdict(list)
    for each in results.rankings():
        for model in each.left_out:
            titles[each.series, model].append(each.score.title)
    why = "its missing forecasts would cost the other models more than half of their steps"
    for (series, model), found in titles.items():
        yield series, f"{model} is left out of the {listed([*dict.fromkeys(found)])}, since {why}."


def _lost_steps(results: BacktestResults) -> Iterator[tuple[str, str]]:
    for series in results.series:
        if short := [each for each in results.rankings(series=series) if each.steps < each.forecast_steps.max()]:
            counts, most = (
                dict(zip(results.models, short[0].forecast_steps, strict=True)),
                short[0].forecast_steps.max(),
            )
            lacking = [model for model in short[0].scored if counts[model] < most] or short[0].scored
            rule = f"All models are scored on the steps that they share, which are {short[0].steps:,} of {most:,}"
            yield series, f"some forecasts of {some(lacking)} are missing. {rule} for the {score_label(short[0])}."


def _lost_outcomes(results: BacktestResults) -> Iterator[tuple[str, str]]:
    for series in results.series:
        lost = [
            f"{share:.0%} at h = {h}" for h, share in results.missing_outcomes(series).items() if share > _FEW_MISSING
        ]
        if lost:
            yield series, f"missing values leave many steps without a variance to score against: {listed(lost)}."


def _infinite(results: BacktestResults) -> Iterator[tuple[str, str]]:
    scores = defaultdict(list)
    for each in results.rankings():
        for model in each.scored:
            if math.isinf(each.value(model)):
                scores[each.series, model].append(each.score)
    causes = {LOG_SCORE: "it ruled out a return that came", JOINT_LOSS: "one of its shortfalls is not negative"}
    for (series, model), found in scores.items():
        reasons = dict.fromkeys(causes.get(score, "one of its forecasts is zero or infinite") for score in found)
        titles = listed([score.title for score in dict.fromkeys(found)])
        yield series, f"{model} has an infinite {titles}, since {listed([*reasons])}."
