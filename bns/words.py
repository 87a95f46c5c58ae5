"""Small pieces of English that messages and reports share."""

from collections.abc import Sequence


def listed(items: Sequence[str], conjunction: str = "and") -> str:
    """Join items as in a sentence, such as "a, b and c"."""
    if len(items) < 2:
        return "".join(items)
    *others, last = items
    return f"{', '.join(others)} {conjunction} {last}"


def sentence(text: str) -> str:
    """Start the text with a capital, and leave the rest as it is."""
    return text[:1].upper() + text[1:]
