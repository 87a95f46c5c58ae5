"""Recognise the VIX, another implied volatility or a realised variance by the name of its column."""

import re

VIX, OTHER_IMPLIED, REALISED = "VIX", "implied volatility", "realised variance"
VIX_MATURITY = 30 / 365

_OTHER_INDICES = r"v?vix\w+|vvix|vx[a-z]{1,4}|vstoxx|v2x|v2tx|vdax\w*|vsmi|vcac|vftse|vhsi|vkospi|rvx|ovx|gvz|evz"
_IMPLIED_WORDS = r"iv\d*d?|atmiv|ivol\w*|impl|implied\w*|impvol\w*"
_ONLY_A_QUOTE = {"adj", "close", "last", "px", "value", "index", "level", "price", "open", "high", "low", "settle"}


def recognise(column: str, source: str = "") -> str | None:
    """Tell from a column's name whether it holds the VIX, another implied volatility or a realised variance.

    `source` names what the column was taken from. It counts if the column is called no more than "Close" or the like.
    """
    words = _words(column)
    if all(word in _ONLY_A_QUOTE or word.isdigit() for word in words):
        words = _words(source)
    if any(re.fullmatch(r"vix(cls|close|index|history|current|daily|2)?", word) for word in words):
        has_maturity = any(re.fullmatch(r"\d\d?[dmy]|fut\w*|india", word) for word in words)
        return OTHER_IMPLIED if has_maturity else VIX
    if any(re.fullmatch(f"{_OTHER_INDICES}|{_IMPLIED_WORDS}", word) for word in words):
        return OTHER_IMPLIED
    return REALISED if any(re.fullmatch(r"rv\d*|reali[sz]ed\w*", word) for word in words) else None


def _words(name: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", name.casefold())
