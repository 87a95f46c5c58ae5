"""Format numbers for tables, figures and sentences, with true minus signs and thousands separators."""

import math
import re
from typing import Any

MISSING = "–"
SUPERSCRIPTS = dict(zip("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", strict=True))
_MOST_PLACES, _MOST_DIGITS, _LARGEST_EXPONENT = 6, 7, 8  # of a number that is written without a power of ten


def number(value: float, digits: int = 4) -> str:
    """Format a value with at most `digits` significant digits, but write a large one out in full."""
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    return (f"{value:,.0f}" if 10**digits - 0.5 <= abs(value) < 1e10 else f"{value + 0.0:.{digits}g}").replace("-", "−")


def significant(value: float, digits: int = 3) -> str:
    """Format a value with `digits` significant digits, including any trailing zeros."""
    if not 1e-4 <= abs(value) < 10**digits:
        return number(value, digits).replace("e−0", "e−")
    return decimals(value, max(0, digits - 1 - _exponent(value, digits)))


def decimals(value: float, places: int = 2) -> str:
    if not math.isfinite(value):
        return number(value)
    return f"{round(value, places) + 0.0:,.{max(places, 0)}f}".replace("-", "−")


def whole(value: float) -> str:
    return decimals(value, 0)


def percent(fraction: float, places: int = 1) -> str:
    return f"{decimals(100 * fraction, places)}%" if math.isfinite(fraction) else number(fraction)


def rate(value: float) -> str:
    """Format a rate in percent, with enough decimals that only zero is shown as 0%."""
    return percent(value, 1 if value >= 0.01 else 1 - _exponent(100 * value, 2)) if value > 0 else percent(value, 0)


def exact_percent(fraction: float) -> str:
    """Format a chosen fraction, such as a nominal level, with just the decimals that it has."""
    return f"{100 * fraction:.6g}%"


def p_value(value: float) -> str:
    return "< 0.001" if value < 0.001 else decimals(value, 3)


def with_error(value: float, error: float, places: int | None = None, *, shows_error: bool = True) -> str:
    """Format a table's value with its standard error in brackets, such as "94.6 (0.2)" or "3.00 (0.14) × 10⁻⁹".

    It gets the decimal `places` of its neighbours, unless those would hide it or give its error over two digits. An
    error that is zero or unknown is left out, and one that is too small for the places is shown as "(<0.01)".
    """
    has_error = 0 < error < math.inf
    if not math.isfinite(value) or not (has_error or (value and places is not None)):
        return significant(value)
    exponent = _exponent(max(abs(value), error if has_error else 0), 6)
    if not has_error:
        places = max(places or 0, 1 - exponent)
    elif places is None or (shown := math.log10(error) + places) >= 2 or (shown < 0 and exponent + places < 1):
        places = places_for(error)
    places = min(places, _MOST_DIGITS - 1 - exponent)
    shift = exponent if places > _MOST_PLACES or exponent > _LARGEST_EXPONENT else 0
    places, value, error = places + shift, value / 10.0**shift, error / 10.0**shift
    text = decimals(value, places)
    if has_error and shows_error:
        text += f" ({decimals(error, places)})" if round(error, places) else f" (<{decimals(10.0**-places, places)})"
    return text + times_power_of_ten(shift)


def places_for(error: float) -> int:
    """Return the decimal places that show a positive error's first digit, and its second too if the first is 1."""
    places = -_exponent(error / 2, 6)
    rounds_up_to_20 = round(error, places) >= 19.5 * 10.0**-places
    return places - rounds_up_to_20


def times_power_of_ten(exponent: int) -> str:
    """Return a factor such as " × 10⁻⁹", or nothing for the exponent 0."""
    return f" × 10{''.join(map(SUPERSCRIPTS.__getitem__, str(exponent)))}" if exponent else ""


def with_powers_of_ten(text: str) -> str:
    """Write the numbers in a text as print does, with "2 × 10⁻⁸" for "2e−08"."""
    return re.sub(r"(?<=\d)e([−+]?\d+)", lambda found: times_power_of_ten(int(found[1].replace("−", "-"))), text)


def rounded_to_error(value: float, error: float) -> tuple[str, str]:
    """Format a value and its error up to the error's first digit, or up to its second if the first is 1.

    The error's text is empty if it is zero or unknown.
    """
    if not (math.isfinite(value) and 0 < error < math.inf):
        return significant(value), ""
    places = places_for(error)
    if places > 6 and 1e-6 * abs(value) <= error and abs(value) < 1e-4:  # Both share an exponent: 3.00e−9 (0.14e−9).
        exponent = _exponent(max(abs(value), error), 6)
        value_text, error_text = (decimals(each / 10.0**exponent, places + exponent) for each in (value, error))
        return f"{value_text}e{whole(exponent)}", f"{error_text}e{whole(exponent)}"
    if abs(places) > 6 or error < 1e-6 * abs(value):
        digits = 4 if error < 1e-3 * abs(value) or places > 6 else 3
        return significant(value, digits), re.sub("e-0?", "e−", f"{error:.0e}")
    return decimals(value, places), decimals(error, places)


def _exponent(value: float, digits: int) -> int:
    """Return the decimal exponent of a value after it is rounded to `digits` significant digits."""
    return int(f"{value:.{digits - 1}e}".partition("e")[2])


def escape_formula(cell: Any) -> Any:
    """Put a quote before text that a spreadsheet would otherwise run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"[=+\-@\t\r]", cell) else cell
