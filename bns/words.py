"""Small pieces of English that messages and reports share."""

import json
import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

Interface = Literal["python", "command", "config"]  # the three ways in which a user gives options
_INTERFACE: ContextVar[Interface] = ContextVar("interface", default="python")


def listed(items: Sequence[str], conjunction: str = "and") -> str:
    """Join items as in a sentence, such as "a, b and c"."""
    if len(items) < 2:
        return "".join(items)
    *others, last = items
    return f"{', '.join(others)} {conjunction} {last}"


def sentence(text: str) -> str:
    """Start the text with a capital, and leave the rest as it is."""
    return text[:1].upper() + text[1:]


@contextmanager
def spelling_for(interface: Interface) -> Iterator[None]:
    """Make `spell` write options for this interface within the block. Outside any block it writes them for Python."""
    token = _INTERFACE.set(interface)
    try:
        yield
    finally:
        _INTERFACE.reset(token)


def spell(name: str, value: str | list[str] | bool | None = None) -> str:
    """Return an option as the user would type it: `dt=1/52` in Python, `--dt 1/52`, or `dt: 1/52` in a config.

    `name` is the config's key. The value of a flag is True, and that of an option that may be repeated is a list.
    """
    interface, values = _INTERFACE.get(), [value] if isinstance(value, str) else value
    if interface == "command":
        flag = "--" + name.replace("_", "-")
        if not isinstance(values, list):
            return flag
        return " ".join(f"{flag}{'=' if each.startswith('-') else ' '}{shlex.quote(each)}" for each in values)
    if interface == "python":
        name, form, true, unquoted = name.replace("intervals", "errors"), "{}={}", "True", r"-?[\d./]+(e[-+]?\d+)?"
    else:
        form, true, unquoted = "`{}: {}`", "true", r"[\w./+:=,-]*\w"
    if not isinstance(values, list):
        return form.format(name, true) if value else f"`{name}`"
    text = ", ".join(each if re.fullmatch(unquoted, each) else json.dumps(each, ensure_ascii=False) for each in values)
    return form.format(name, f"[{text}]" if isinstance(value, list) else text)
