"""Say where a scenario with `precision` has stopped, and why."""

from bns.formatting import number, whole
from bns.montecarlo.rounds import LargestError, Round
from bns.montecarlo.scenario import Scenario
from bns.present.labels import counted, settings, symbol
from bns.words import listed


def why_it_stopped(scenario: Scenario, last: Round) -> str:
    """Describe the last round. If it missed a target, say how many replications would meet it."""
    count = counted(last.total, "replication")
    if last.is_met:
        errors = listed([f"{shown(each)} for {each.measure} (target {number(each.target)})" for each in last.errors])
        largest = "The largest is" if len(last.errors) == 1 else "The largest are"
        return f"The run stopped at {count}, since all Monte Carlo errors met their targets. {largest} {errors}."
    text = f"The run stopped at its limit of {count}, before it reached its precision: {_miss(scenario, last.worst)}."
    if last.worst.error is not None:
        text += (
            f" That target would take about {whole(float(f'{last.total * last.worst.excess**2:.2g}'))} replications."
        )
    return text


def progress_of(scenario: Scenario, ended: Round) -> str:
    """Say what a round has found, and what comes next."""
    found = "its precision is met" if ended.is_met else _miss(scenario, ended.worst)
    then = f" Going on to {ended.next_total:,}." if ended.next_total else "" if ended.is_met else " That is its limit."
    return f"After {counted(ended.total, 'replication')}, {found}.{then}"


def shown(largest: LargestError) -> str:
    """Format an error with enough digits to tell it from its target."""
    if largest.error is None:
        return "unknown"
    texts = (number(largest.error, digits) for digits in range(2, 7))
    return next((text for text in texts if text != number(largest.target, 6)), number(largest.error))


def location(scenario: Scenario, largest: LargestError) -> str:
    """Name the parameter or test, the estimator and the point of an error, as far as the study has several."""
    subject = largest.subject if largest.measure == "rejection_rate" else symbol(largest.subject)
    estimator = largest.estimator if len(scenario.estimators) > 1 else ""
    return ", ".join(filter(None, (subject, estimator, settings(largest.sweep))))


def _miss(scenario: Scenario, worst: LargestError) -> str:
    what = f"{worst.measure} ({where})" if (where := location(scenario, worst)) else worst.measure
    if worst.error is None:
        return f"the Monte Carlo error of {what} cannot yet be estimated"
    return f"the Monte Carlo error of {what} is {shown(worst)}, against a target of {number(worst.target)}"
