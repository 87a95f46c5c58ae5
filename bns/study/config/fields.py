"""The kinds of value in a config: how each is parsed, and how the JSON schema describes it."""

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

MAX_REPLICATIONS = 2_000_000_000
MAX_MAGNITUDE = 1e20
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


def choice(what: str, options: list[str]) -> tuple[PlainValidator, WithJsonSchema]:
    def parse(text: object) -> str:
        if not isinstance(text, str) or text not in options:
            raise InputError(f"unknown {what} {text!r}. {suggest(text, options)}")
        return text

    return PlainValidator(parse), WithJsonSchema({"type": "string", "enum": options})
