"""The types of the values in a config: how each is parsed from text, and how the JSON schema describes it."""

import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import core_schema

from bns.errors import InputError, suggest
from bns.models.limits import MAX_STEPS, MIN_OBSERVATIONS
from bns.numbers import MAX_SEED, NUMBER_PATTERN, parse_count, parse_number
from bns.workflow.config.document import Quoted, at_key

_MAX_MAGNITUDE = 1e20
_MAX_LABEL = 64
_MAX_OPTIONS = 2000  # characters. Jobs get the options as an argument.
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_MEANT_AS_NUMBER = r"(?i)[-+]?\.(inf|nan)|[-+]?[\d.]+(,\d+)+(\.\d+)?"  # `parse_number` says what is wrong with these.
_NAME_PATTERN = r"^[A-Za-z0-9]([A-Za-z0-9_.-]{0,62}[A-Za-z0-9_])?$"


@dataclass(frozen=True, eq=False)
class Parser:
    """An annotation that gives Pydantic the function that parses a value, and the value's JSON schema."""

    parse: Callable[[Any], Any]
    schema: dict[str, Any]

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.parse)

    def __get_pydantic_json_schema__(self, source: Any, handler: Any) -> dict[str, Any]:
        return dict(self.schema)


def one_of(what: str, options: Sequence[str], hint: str = "") -> Parser:
    def parse(text: object) -> object:
        if text not in options:
            raise InputError(f"unknown {what} {text!r}. {suggest(text, options)} {hint}".strip())
        return text

    return Parser(parse, {"type": "string", "enum": list(options)})


def _number(parse: Callable[[object], Any], **schema: Any) -> Parser:
    return Parser(parse, {"anyOf": [schema, {"type": "string", "pattern": NUMBER_PATTERN}]})


def count_from(least: int, most: int) -> Parser:
    return _number(partial(parse_count, least=least, most=most), type="integer", minimum=least, maximum=most)


def between(low: float, high: float, example: str) -> Parser:
    def parse(text: object) -> float:
        if not low <= (value := parse_number(text)) <= high:
            raise InputError(f"{text} is out of range. Give a number from {low:g} to {high:g}, such as {example}.")
        return value

    return _number(parse, type="number", minimum=low, maximum=high)


def one_or_several(single: Parser, most: int | None = None, *, as_list: bool = False) -> Parser:
    """Return the parser of one value, or of a list of distinct values. An error points to its entry of the list.

    With `as_list`, one value alone stands for a list of it.
    """

    def parse(given: object) -> Any:
        if not isinstance(given, list):
            return [single.parse(given)] if as_list else single.parse(given)
        if not given:
            raise InputError("the list is empty. Give one value, or a list of several.")
        if most and len(given) > most:
            raise InputError(f"give 1 to {most} values, not {len(given):,}.")
        values: dict[Any, None] = {}
        for position, item in enumerate(given):
            with at_key(position):
                if (value := single.parse(item)) in values:
                    raise InputError(f"{item} appears twice in the list. Remove one.")
                values[value] = None
        return list(values)

    several = {"type": "array", "items": single.schema, "minItems": 1, "uniqueItems": True}
    return Parser(parse, {"anyOf": [single.schema, several]})


def _signed(text: object) -> float:
    if abs(value := parse_number(text)) > _MAX_MAGNITUDE:
        raise InputError(f"{text} is past the limit of {_MAX_MAGNITUDE:g}. Choose other units.")
    return value


def _positive(text: object) -> float:
    if (value := _signed(text)) <= 0:
        raise InputError(f"{text} is out of range. Give a positive number.")
    if value < 1 / _MAX_MAGNITUDE:
        raise InputError(f"{text} is below the limit of {1 / _MAX_MAGNITUDE:g}. Choose other units.")
    return value


def _as_written(text: object) -> float:
    """Parse a parameter of a user's simulator. A whole number without a decimal point becomes an integer."""
    value = _signed(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 and "." not in str(text) else value


def _folder_name(text: object) -> str:
    if not isinstance(text, str) or not re.fullmatch(_NAME_PATTERN, text):
        raise InputError(
            f"the name {text!r} is not safe in a path. Use up to 64 of the ASCII letters, digits, '_', '-' and '.', "
            "starting with a letter or digit."
        )
    return text


def _label(text: object) -> str:
    if not isinstance(text, str) or not 0 < len(text) <= _MAX_LABEL or not text.isprintable() or text != text.strip():
        raise InputError(f"a name must be one line of 1 to {_MAX_LABEL} characters, with no space at its ends.")
    return str(text)


def _estimator_name(text: object) -> str:
    if re.search(r"[/\\]", name := _label(text)):
        raise InputError(f"the name {name!r} is not safe in a path. Leave out its slashes.")
    return name


def _options(given: object) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise InputError("needs names and values, such as {lags: 3}.")
    if len(json.dumps(given)) > _MAX_OPTIONS:
        raise InputError(f"past the limit of {_MAX_OPTIONS:,} characters. Keep large inputs in your own module.")
    return _option(given)


def _option(given: Any) -> Any:
    """Convert an option of a user's estimator. Unquoted text that looks like a number or a flag becomes one."""
    if isinstance(given, dict):
        return {key: _option(value) for key, value in given.items()}
    if isinstance(given, list):
        return [_option(value) for value in given]
    if given is None or isinstance(given, Quoted):
        return None if given is None else str(given)
    if given.lower() in _FLAGS:
        return _FLAGS[given.lower()]
    if re.fullmatch(r"[-+−]?\d+(_\d+)*", given) and len(given) < _MAX_LABEL:
        return int(given.replace("−", "-"))
    is_number = re.fullmatch(NUMBER_PATTERN, given.replace("−", "-")) or re.fullmatch(_MEANT_AS_NUMBER, given)
    return parse_number(given) if is_number else given


def _auto_or_flag(text: object) -> bool | str:
    try:
        return "auto" if text == "auto" else TypeAdapter(bool).validate_python(text)
    except ValidationError:
        raise InputError(f"must be auto, true or false, not {text!r}.") from None


def _target(given: object) -> float | dict[str, float]:
    """Parse the target of a Monte Carlo error, which is one number, or one for each of some parameters."""
    if not isinstance(given, dict):
        return _positive(given)
    if not given:
        raise InputError("give a number, or numbers by parameter, such as {lambda: 0.1}.")
    targets = {}
    for name, value in given.items():
        with at_key(name):
            targets[name] = _positive(value)
    return targets


_SIGNED, _POSITIVE = _number(_signed, type="number"), _number(_positive, type="number", exclusiveMinimum=0)
Signed = Annotated[float, _SIGNED]
Positive = Annotated[float, _POSITIVE]
SignedSweep = Annotated[float | list[float], one_or_several(_SIGNED)]
PositiveSweep = Annotated[float | list[float], one_or_several(_POSITIVE)]
_BY_NAME = {"type": "object", "additionalProperties": _POSITIVE.schema, "minProperties": 1}
Target = Annotated[float | dict[str, float], Parser(_target, {"anyOf": [_POSITIVE.schema, _BY_NAME]})]
SweepAsWritten = Annotated[float | list[float], one_or_several(_number(_as_written, type="number"))]
Observations = Annotated[int | list[int], one_or_several(count_from(MIN_OBSERVATIONS, MAX_STEPS))]
Intraday = Annotated[int | list[int], one_or_several(count_from(1, 1_000_000))]
Replications = Annotated[int, count_from(1, 2_000_000_000)]
Seed = Annotated[int, count_from(0, MAX_SEED)]
Level = Annotated[float, between(0.5, 0.9999, "0.95")]
Width = Annotated[float, between(2.5, 12, "3.3, in inches")]
Stream = Annotated[bool | str, Parser(_auto_or_flag, {"enum": ["auto", True, False]})]
FolderName = Annotated[str, Parser(_folder_name, {"type": "string", "pattern": _NAME_PATTERN})]
Label = Annotated[str, Parser(_label, {"type": "string", "minLength": 1, "maxLength": _MAX_LABEL})]
EstimatorName = Annotated[str, Parser(_estimator_name, {"type": "string", "maxLength": _MAX_LABEL})]
Options = Annotated[dict[str, Any], Parser(_options, {"type": "object"})]
