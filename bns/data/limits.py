"""The sizes of data that bns accepts."""

from bns.errors import InputError

MAX_ROWS = 50_000_000
MAX_BYTES = 8_000_000_000  # once unpacked
MIN_TRANSITIONS = 10


def check_size(origin: object, *, rows: float = 0, size: float = 0) -> None:
    if rows > MAX_ROWS or size > MAX_BYTES:
        raise InputError(f"{origin} is past the limit of {MAX_ROWS:,} rows or {MAX_BYTES / 1e9:g} GB. Use part of it.")
