"""Parse numbers as people type them in a config or on a command line."""

import math
import re
from decimal import Decimal

from bns.errors import InputError

MAX_SEED = 2**128 - 1
_DECIMAL = r"[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d{1,4})?"
NUMBER_PATTERN = rf"^{_DECIMAL}( */ *{_DECIMAL})?$"


def parse_number(text: object) -> float:
    """Parse a finite number, which may be a fraction such as 1/250."""
    cleaned = str(text).strip().replace("−", "-")
    if re.fullmatch(r"[-+]?\.?(inf|infinity|nan)", cleaned, re.IGNORECASE):
        raise InputError(f"{text} is not finite. Give a finite number.")
    if re.fullmatch(r"[-+\d., /eE_]+", cleaned) and re.search(r"\d,\d", cleaned):
        raise InputError(comma_remedy(cleaned[:60]))
    if not re.fullmatch(NUMBER_PATTERN, cleaned):
        found = "an empty value" if text is None else repr(text)[:60]
        raise InputError(f"{found} is not a number. Write one such as 0.004, 4e-3, 10_000 or 1/250.")
    numerator, _, denominator = cleaned.partition("/")
    if denominator and float(denominator) == 0:
        raise InputError(f"{text} divides by zero. Give a finite number.")
    value = float(numerator) / float(denominator or 1)
    if not math.isfinite(value):
        raise InputError(f"{text} is not finite. Give a finite number.")
    return value + 0.0  # Adding zero turns −0 into 0.


def parse_count(text: object, least: int, most: int) -> int:
    """Parse a whole number from `least` to `most` without rounding, even if it is written as 1e4."""
    value = parse_number(text)
    exact = Decimal(value) if "/" in str(text) else Decimal(str(text).strip().replace("−", "-"))
    if exact != exact.to_integral_value():
        raise InputError(f"{text} is not a whole number. Give one from {least:,} to {most:,}.")
    if not least <= exact <= most:
        side = "past the limit" if exact > most else "too small"
        raise InputError(f"{text} is {side}. Give a whole number from {least:,} to {most:,}.")
    return int(exact)


def comma_remedy(text: str) -> str:
    """Return a message that says how to write a number that was typed with a comma."""
    if re.fullmatch(r"[-+−]?[1-9]\d{0,2}((,\d{3}){2,}|(,\d{3})+\.\d+)", text):
        return f"{text} has commas between its thousands. Write {text.replace(',', '')}."
    if re.fullmatch(r"[-+−]?[1-9]\d{0,2},\d{3}", text):
        return (
            f"{text} has a comma between its thousands, or a decimal comma. "
            f"Write {text.replace(',', '')} or {text.replace(',', '.')}."
        )
    with_point = re.sub(r"\.(?=\d{3}[.,])", "", text).replace(",", ".")
    if re.fullmatch(NUMBER_PATTERN, with_point.replace("−", "-")):
        return f"{text} has a decimal comma. Write {with_point}."
    return f"{text} has commas. Write a number with a decimal point, not a decimal comma, and a sweep in brackets."
