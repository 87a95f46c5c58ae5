"""The titles of a scenario's figures, and the conditions that a figure must state even without a title."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from bns.montecarlo.point import CASE, Point
from bns.montecarlo.scenario import Scenario
from bns.options.curves import IMPLIED_NOUNS
from bns.plotting.style import shows_titles
from bns.present.labels import counted, settings
from bns.words import listed


def title(scenario: Scenario, *parts: str) -> str:
    paths = f"{scenario.family.title} paths" if scenario.has_model else f"paths of {scenario.simulator}"
    return ", ".join([f"{scenario.name}: {paths}", *filter(None, parts)])


def sweep_title(scenario: Scenario, conditions: Sequence[str]) -> str:
    estimator = f"{scenario.estimator_names[0]} estimator" if len(scenario.estimators) == 1 else ""
    return title(scenario, estimator, f"{counted(scenario.replications, 'replication')} per point", *conditions)


def design_point(point: Point) -> str:
    """Name a point with its sample size, such as "case calm, n = 500"."""
    case = {CASE: point.sweep[CASE]} if CASE in point.sweep else {}
    return settings(case | {"observations": point.observations} | point.sweep)


def untitled_remarks(conditions: Sequence[str]) -> list[str]:
    """Return the conditions as a remark for the legend, unless the figure has a title that states them."""
    return ["; ".join(conditions)] if conditions and not shows_titles.get() else []


def wrong_assumptions(scenario: Scenario, estimators: Iterable[str], points: Sequence[Point] = ()) -> list[str]:
    """Return a phrase for each false assumption that the estimators make at these `points`, or else at any point."""
    points, who = points or list(scenario.points.values()), defaultdict(list)
    for choice in map(scenario.choice, estimators):
        if any(point.has_wrong_law_for(choice) for point in points):
            who[f"{choice.family(scenario.law).title} is assumed"].append(choice.name)
        if choice.measure in IMPLIED_NOUNS and any(point.implied != choice.measure for point in points):
            who[f"a {IMPLIED_NOUNS[choice.measure]} is assumed"].append(choice.name)
        if any(point.is_taken_for_variance(choice) for point in points):
            who["the implied variance is treated as V"].append(choice.name)
    return [f"{assumption} by {listed(names)}" for assumption, names in who.items()]
