"""Names and numbers as a reader sees them."""

import math
from collections.abc import Mapping
from typing import Any

from bns.study.design.procedures import J_TEST, LR_TEST, WALD, Hypothesis
from bns.study.design.scenario import CASE, Scenario

SYMBOLS = {
    "nu": "ν",
    "alpha": "α",
    "delta": "δ",
    "gamma": "γ",
    "zeta": "ζ",
    "eta": "η",
    "lambda": "λ",
    "mu": "μ",
    "beta": "β",
    "rho": "ρ",
    "dt": "Δ",
    "observations": "n",
    "half_life": "half-life",
}
TEST_KINDS = {WALD: "Wald test", J_TEST: "J test", LR_TEST: "likelihood-ratio test"}
MISSING = "–"


def symbol(name: str) -> str:
    return SYMBOLS.get(name, name)


def number(value: float, digits: int = 4) -> str:
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    return (f"{value:,.0f}" if 10**digits - 0.5 <= abs(value) < 1e10 else f"{value + 0.0:.{digits}g}").replace("-", "−")


def significant(value: float, digits: int = 3) -> str:
    """With its trailing zeros."""
    if not 1e-4 <= abs(value) < 10**digits:
        return number(value, digits)
    return decimals(value, max(0, digits - 1 - _exponent(value, digits)))


def decimals(value: float, places: int = 2) -> str:
    if not math.isfinite(value):
        return number(value)
    return f"{round(value, places) + 0.0:,.{max(places, 0)}f}".replace("-", "−")


def percent(share: float, places: int = 1) -> str:
    return f"{decimals(100 * share, places)}%" if math.isfinite(share) else number(share)


def share(value: float) -> str:
    """In percent, and never 0% unless it is zero."""
    return percent(value, 1 if value >= 0.01 else 1 - _exponent(100 * value, 2)) if value > 0 else percent(value, 0)


def whole(value: float) -> str:
    return f"{value:,.0f}"


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else decimals(value, 3)


def with_error(value: float, error: float) -> str:
    """A value and, in brackets, its error. Both end at the error's first digit, or its second if the first is 1."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return significant(value)
    places = -_exponent(error / 2, 6)
    if round(error, places) >= 19.5 * 10.0**-places:  # It rounds up to 20, which starts with a 2.
        places -= 1
    if not -6 <= places <= 6 or error < 1e-6 * abs(value):
        return f"{significant(value, 4 if error < 1e-3 * abs(value) else 3)} ({error:.0e})".replace("e-0", "e−")
    return f"{decimals(value, places)} ({decimals(error, places)})"


def setting(name: str, value: Any) -> str:
    """A config's value, with a step as the fraction that it was probably typed as."""
    if isinstance(value, str):
        return value
    if name == "maturity" and value < 1 and math.isclose(365 * value, round(365 * value), rel_tol=1e-12):
        return f"{round(365 * value)}/365"
    if name == "dt" and value < 1 and math.isclose(1 / value, round(1 / value), rel_tol=1e-12):
        return f"1/{round(1 / value)}"
    return f"{value:,.0f}" if name == "observations" else number(value, 6)


def settings(values: Mapping[str, Any]) -> str:
    def shown(name: str, value: Any) -> str:
        if not isinstance(value, list):
            return setting(name, value) if name == CASE else f"= {setting(name, value)}"
        items = [setting(name, each) for each in value]
        return f"∈ {{{'; '.join(items if len(items) < 10 else [*items[:3], '…', items[-1]])}}}"

    return ", ".join(f"{symbol(name)} {shown(name, value)}" for name, value in values.items())


def design(scenario: Scenario) -> str:
    """Without what differs between its cases."""
    values: dict[str, Any] = {**scenario.parameters, "dt": scenario.dt, "observations": scenario.observations}
    shared = {name: value for name, value in (values | scenario.observe).items() if value is not None}
    return f"{scenario.family.title} with {settings(shared)}" if shared else scenario.family.title


def hypothesis(test: Hypothesis) -> str:
    return {J_TEST: "the overidentifying conditions", LR_TEST: "the fixed values"}.get(test.kind, settings(test.values))


def nominal(level: float) -> str:
    """A level or a size, with the digits that it has."""
    return f"{100 * level:.6g}%"


def rate_at(share: float, size: float) -> str:
    """A limit of chance beside a nominal level or size, with the decimals that tell them apart."""
    return percent(share, 0 if size >= 0.05 else math.ceil(-math.log10(size)) - 1)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def _exponent(value: float, digits: int) -> int:
    return int(f"{value:.{digits - 1}e}".partition("e")[2])
