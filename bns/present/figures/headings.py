"""What a scenario's figure says of itself, with a heading or without."""

from collections.abc import Mapping, Sequence
from typing import Any

from bns.present.labels import listed, setting, settings
from bns.study.design.scenario import CASE, Scenario


def heading(scenario: Scenario, *parts: str) -> str:
    law = f"{scenario.family.title} paths" if scenario.is_misspecified else scenario.family.title
    return ", ".join([f"{scenario.name}: {law}", *filter(None, parts)])


def place(values: Mapping[str, Any]) -> str:
    """Such as "case calm, n = 500"."""
    case = f"case {setting(CASE, values[CASE])}" if CASE in values else ""
    numbers = settings({name: value for name, value in values.items() if name != CASE})
    return ", ".join(filter(None, (case, numbers)))


def estimator(scenario: Scenario, name: str) -> str:
    choice = scenario.choice(name)
    return f"{name} estimator" + (f" assuming {choice.family(scenario.law).title}" if choice.law else "")


def assumptions(scenario: Scenario, names: Sequence[str]) -> list[str]:
    """Which of these estimators assume another law than the paths have."""
    by_law: dict[str, list[str]] = {}
    for choice in map(scenario.choice, names):
        if choice.law:
            by_law.setdefault(choice.family(scenario.law).title, []).append(choice.name)
    return [f"{listed(them)} {'assumes' if len(them) == 1 else 'assume'} {law}" for law, them in by_law.items()]
