"""The symbols and names under which readers see parameters, settings and tests."""

import math
import unicodedata
from collections.abc import Mapping
from typing import Any

from bns.formatting import number, whole
from bns.montecarlo.point import CASE
from bns.montecarlo.procedures import EXCITATION_TEST, J_TEST, LR_TEST, WALD

# The name of each small Greek letter, as configs and LaTeX spell it.
GREEK_NAMES = {
    letter: unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_SYMBOLS = {name: letter for letter, name in GREEK_NAMES.items()}
_SYMBOLS |= {"dt": "Δ", "observations": "n", "half_life": "half-life"}
TEST_KINDS = {WALD: "Wald test", J_TEST: "J test", LR_TEST: "likelihood-ratio test", EXCITATION_TEST: "excitation test"}
FACTS = {
    "jumps_a_day": "jumps per day",
    "mean_jump": "mean jump size",
    "mean_variance": "mean variance ζ",
    "root_mean_variance": "√ζ",
    "half_life_days": "half-life (days)",
    "annual_mean": "annual mean return",
    "annual_volatility": "annual volatility",
}
FACTS_IN_PERCENT = ("root_mean_variance", "annual_mean", "annual_volatility")


def symbol(name: str) -> str:
    """Return the symbol of a parameter or setting, such as λ for "lambda". A name without one stands for itself."""
    return _SYMBOLS.get(name, name)


def setting(name: str, value: Any) -> str:
    """Format a value from a config. A step or a maturity is shown as the fraction that was probably typed."""
    if isinstance(value, str):
        return value
    if name == "maturity" and value < 1 and math.isclose(365 * value, round(365 * value), rel_tol=1e-12):
        return f"{round(365 * value)}/365"
    if name == "dt" and value < 1 and math.isclose(1 / value, round(1 / value), rel_tol=1e-12):
        return f"1/{round(1 / value)}"
    return whole(value) if name == "observations" else number(value, 6)


def settings(values: Mapping[str, Any]) -> str:
    """Format several values from a config, such as "case calm, λ = 5, n ∈ {250; 500}"."""

    def shown(name: str, value: Any) -> str:
        if not isinstance(value, list):
            return setting(name, value) if name == CASE else f"= {setting(name, value)}"
        items = [setting(name, each) for each in value]
        return f"∈ {{{'; '.join(items if len(items) < 10 else [*items[:3], '…', items[-1]])}}}"

    return ", ".join(f"{symbol(name)} {shown(name, value)}" for name, value in values.items())


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
