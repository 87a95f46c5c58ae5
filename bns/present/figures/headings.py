"""What a scenario's figure says of itself, with a heading or without."""

from collections.abc import Mapping, Sequence
from typing import Any

from bns.maths.options.curves import IMPLIED_NOUNS
from bns.present.labels import settings
from bns.study.design.scenario import CASE, Point, Scenario
from bns.words import listed


def heading(scenario: Scenario, *parts: str) -> str:
    law = f"{scenario.family.title} paths" if scenario.is_misspecified else scenario.family.title
    return ", ".join([f"{scenario.name}: {law}", *filter(None, parts)])


def place(values: Mapping[str, Any]) -> str:
    """With the case first, such as "case calm, n = 500"."""
    return settings({CASE: values[CASE], **values} if CASE in values else values)


def estimator(scenario: Scenario, name: str, point: Point) -> str:
    choice = scenario.choice(name)
    text = f"{name} estimator" + (f" assuming {choice.family(scenario.law).title}" if choice.assumed_law else "")
    if point.is_taken_for_variance(choice):
        return f"{text}, which takes the {IMPLIED_NOUNS[point.implied]} for V"
    if choice.traits.sees_options and point.form_for(choice) != point.implied:
        return f"{text}, which takes the {IMPLIED_NOUNS[point.implied]} for a {IMPLIED_NOUNS[point.form_for(choice)]}"
    return text


def assumptions(scenario: Scenario, names: Sequence[str]) -> list[str]:
    """Which of these estimators assume another law than the paths have, and which take option prices for V."""
    by_law: dict[str, list[str]] = {}
    for choice in map(scenario.choice, names):
        if choice.assumed_law:
            by_law.setdefault(choice.family(scenario.law).title, []).append(choice.name)
    said = [f"{listed(them)} {'assumes' if len(them) == 1 else 'assume'} {law}" for law, them in by_law.items()]
    if takers := [name for name in names if name in scenario.variance_takers]:
        said.append(f"{listed(takers)} {'takes' if len(takers) == 1 else 'take'} what is seen for V")
    return said
