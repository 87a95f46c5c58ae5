"""What is wrong with one key of a config."""

from collections.abc import Iterator
from contextlib import contextmanager

from bns.errors import InputError
from bns.study.config.document import Location

MISSING = "missing. Add it; config/README.md or `bns init` shows how."


class Problem(Exception):
    def __init__(self, key: Location, message: object) -> None:
        self.key, self.message = key, str(message)


@contextmanager
def blaming(*key: str | int) -> Iterator[None]:
    """An `InputError` in this block is a problem of that key, and a problem one of a key below it."""
    try:
        yield
    except InputError as error:
        raise Problem(key, error) from None
    except Problem as problem:
        raise Problem((*key, *problem.key), problem.message) from None
