"""A record that holds a digest of itself, so that an edit shows wherever it is copied. It is no signature."""

import json
from collections.abc import Mapping
from typing import Any

from bns.study.record.files import digest

SEAL = "seal"


def sealed_text(record: Mapping[str, Any]) -> str:
    return json.dumps({**record, SEAL: _seal(record)}, indent=1) + "\n"


def is_intact(record: Mapping[str, Any]) -> bool:
    try:
        return record.get(SEAL) == _seal(record)
    except ValueError:  # a NaN, which bns never writes
        return False


def _seal(record: Mapping[str, Any]) -> str:
    return digest({key: value for key, value in record.items() if key != SEAL}, length=64)
