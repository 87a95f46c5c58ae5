"""The kinds of value in a config: how each is parsed, and how the JSON schema describes it."""

import json
import re
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    ConfigDict,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import PydanticCustomError

from bns.errors import InputError, suggest
from bns.maths.process.limits import MAX_STEPS, MIN_OBSERVATIONS
from bns.numbers import MAX_SEED, NUMBER_PATTERN, parse_count, parse_number
from bns.study.config.document import Quoted

MAX_REPLICATIONS = 2_000_000_000
MAX_MAGNITUDE = 1e20
MAX_LABEL = 64
_LONGEST_OPTIONS = 2000  # Jobs get them as an argument.
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_MEANT_AS_NUMBER = r"(?i)[-+]?\.(inf|nan)|[-+]?[\d.]+(,\d+)+(\.\d+)?"  # `parse_number` says what is wrong with these.
NAME_PATTERN = r"^[A-Za-z0-9]([A-Za-z0-9_.-]{0,62}[A-Za-z0-9_])?$"


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, given: Any) -> Any:
        # Before the fields, so that a typo is not also reported as a missing key.
        keys = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, dict) else ():
            if key not in keys:
                raise PydanticCustomError(
                    "unknown_key", "unknown key. {remedy}", {"key": key, "remedy": suggest(key, keys)}
                )
        return given


def _signed(text: object) -> float:
    value = parse_number(text)
    if abs(value) > MAX_MAGNITUDE:
        raise InputError(f"{text} is past the limit of {MAX_MAGNITUDE:g}. Choose other units.")
    return value


def _positive(text: object) -> float:
    value = _signed(text)
    if value <= 0:
        raise InputError(f"{text} is out of range. Give a positive number.")
    if value < 1 / MAX_MAGNITUDE:
        raise InputError(f"{text} is below the limit of {1 / MAX_MAGNITUDE:g}. Choose other units.")
    return value


def _name(text: object) -> str:
    if not isinstance(text, str) or not re.fullmatch(NAME_PATTERN, text):
        raise InputError(
            f"the name {text!r} is not safe in a path. Use up to 64 of the ASCII letters, digits, '_', '-' and '.', "
            "starting with a letter or digit."
        )
    return text


def _label(text: object) -> str:
    """Any short line, for a name that no path holds as it is."""
    if not isinstance(text, str) or not 0 < len(text) <= MAX_LABEL or not text.isprintable() or text != text.strip():
        raise InputError(f"a name is one line of 1 to {MAX_LABEL} characters, with no space at its ends.")
    return str(text)


def _estimator_name(text: object) -> str:
    """Its figures' files take its letters and digits."""
    if re.search(r"[/\\]", name := _label(text)):
        raise InputError(f"the name {name!r} is not safe in a path. Leave out its slashes.")
    return name


def _between(low: float, high: float, example: str) -> tuple[PlainValidator, WithJsonSchema]:
    def parse(text: object) -> float:
        if not low <= (value := parse_number(text)) <= high:
            raise InputError(f"{text} is out of range. Give a number from {low:g} to {high:g}, such as {example}.")
        return value

    return _single(parse, type="number", minimum=low, maximum=high)


def _option(given: Any) -> Any:
    """As a plug-in gets it. What is in quotes stays text, and what looks like a number or a flag is one."""
    if isinstance(given, dict):
        return {key: _option(value) for key, value in given.items()}
    if isinstance(given, list):
        return [_option(value) for value in given]
    if given is None or isinstance(given, Quoted):
        return None if given is None else str(given)
    if given.lower() in _FLAGS:
        return _FLAGS[given.lower()]
    if re.fullmatch(r"[-+−]?\d+(_\d+)*", given) and len(given) < MAX_LABEL:
        return int(given.replace("−", "-"))
    is_number = re.fullmatch(NUMBER_PATTERN, given.replace("−", "-")) or re.fullmatch(_MEANT_AS_NUMBER, given)
    return parse_number(given) if is_number else given


def _options(given: object) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise InputError("needs names and values, such as {lags: 3}.")
    if len(json.dumps(given)) > _LONGEST_OPTIONS:
        raise InputError(f"past the limit of {_LONGEST_OPTIONS:,} characters. Keep large inputs in your own module.")
    return _option(given)


def _auto_or_flag(text: object) -> bool | str:
    try:
        return "auto" if text == "auto" else TypeAdapter(bool).validate_python(text)
    except ValidationError:
        raise InputError(f"must be auto, true or false, not {text!r}.") from None


def _swept(parse: Callable[[object], Any], given: object) -> Any:
    if not isinstance(given, list):
        return parse(given)
    values = [parse(item) for item in given]
    if not values:
        raise InputError("the list is empty. Give one value, or a list of values to sweep.")
    if len(set(values)) < len(values):
        raise InputError("a value appears twice in the sweep. Remove one.")
    return values


def _single(parse: Callable[[object], Any], **schema: Any) -> tuple[PlainValidator, WithJsonSchema]:
    return PlainValidator(parse), WithJsonSchema({"anyOf": [schema, {"type": "string", "pattern": NUMBER_PATTERN}]})


def _sweep(single: tuple[PlainValidator, WithJsonSchema]) -> tuple[PlainValidator, WithJsonSchema]:
    parse: Any = single[0].func
    one = single[1].json_schema
    several = {"type": "array", "items": one, "minItems": 1, "uniqueItems": True}
    return PlainValidator(lambda given: _swept(parse, given)), WithJsonSchema({"anyOf": [one, several]})


def _count(least: int, most: int) -> tuple[PlainValidator, WithJsonSchema]:
    parse = partial(parse_count, least=least, most=most)
    return _single(parse, type="integer", minimum=least, maximum=most)


_SIGNED = _single(_signed, type="number")
_POSITIVE = _single(_positive, type="number", exclusiveMinimum=0)
_SIGNED_SWEEP, _POSITIVE_SWEEP = _sweep(_SIGNED), _sweep(_POSITIVE)
_OBSERVATIONS, _SEED = _sweep(_count(MIN_OBSERVATIONS, MAX_STEPS)), _count(0, MAX_SEED)
_REPLICATIONS = _count(1, MAX_REPLICATIONS)
_INTRADAY = _sweep(_count(1, 1_000_000))
_LEVEL, _WIDTH = _between(0.5, 0.9999, "0.95"), _between(2.5, 12, "3.3, in inches")

Intraday = Annotated[int | list[int], _INTRADAY[0], _INTRADAY[1]]
Signed = Annotated[float, _SIGNED[0], _SIGNED[1]]
Positive = Annotated[float, _POSITIVE[0], _POSITIVE[1]]
SignedSweep = Annotated[float | list[float], _SIGNED_SWEEP[0], _SIGNED_SWEEP[1]]
PositiveSweep = Annotated[float | list[float], _POSITIVE_SWEEP[0], _POSITIVE_SWEEP[1]]
Observations = Annotated[int | list[int], _OBSERVATIONS[0], _OBSERVATIONS[1]]
Replications = Annotated[int, _REPLICATIONS[0], _REPLICATIONS[1]]
Seed = Annotated[int, _SEED[0], _SEED[1]]
Stream = Annotated[bool | str, PlainValidator(_auto_or_flag), WithJsonSchema({"enum": ["auto", True, False]})]
Name = Annotated[str, PlainValidator(_name), WithJsonSchema({"type": "string", "pattern": NAME_PATTERN})]
Label = Annotated[
    str, PlainValidator(_label), WithJsonSchema({"type": "string", "minLength": 1, "maxLength": MAX_LABEL})
]
EstimatorName = Annotated[
    str, PlainValidator(_estimator_name), WithJsonSchema({"type": "string", "maxLength": MAX_LABEL})
]
Level = Annotated[float, _LEVEL[0], _LEVEL[1]]
Width = Annotated[float, _WIDTH[0], _WIDTH[1]]
Options = Annotated[dict[str, Any], PlainValidator(_options), WithJsonSchema({"type": "object"})]


def choice(what: str, options: list[str]) -> tuple[PlainValidator, WithJsonSchema]:
    def parse(text: object) -> str:
        if not isinstance(text, str) or text not in options:
            raise InputError(f"unknown {what} {text!r}. {suggest(text, options)}")
        return text

    return PlainValidator(parse), WithJsonSchema({"type": "string", "enum": options})
