"""`bns fit`."""

import math
import re
import sys
import textwrap
from argparse import Namespace
from typing import Any

from bns.data.account import account_of_rows
from bns.data.analysis import analyse
from bns.data.options import OPTIONS, Option
from bns.data.request import Request
from bns.errors import InputError
from bns.maths.inference.summary import table_of
from bns.numbers import MAX_SEED, parse_count, parse_number
from bns.study.record.files import json_text


def fit(options: Namespace) -> None:
    given = {option: getattr(options, option.name) for option in OPTIONS}
    values = {option.name: _parse(option, value) for option, value in given.items() if value is not None}
    analysis = analyse(Request(tuple(options.files), **values))
    result = analysis.as_dict()
    if options.json:
        print(json_text(result), end="")
    else:
        for role, origin in result["series"].items():
            print(f"{role}: {origin}")
        print(textwrap.fill(account_of_rows(result), 100), table_of(analysis.intervals), sep="\n\n")
        print(f"\n{'diagnostics':56}{'data':>10}{'model':>10}")
        for row in result["checks"]:
            print(
                f"{row['check']:56}{row['data']:10.3g}" + ("" if math.isnan(row["model"]) else f"{row['model']:10.3g}")
            )
    sys.stdout.flush()
    for warning in analysis.warnings:
        print(f"warning: {warning}", file=sys.stderr)


def _parse(option: Option, value: Any) -> Any:
    try:
        if option.kind == "whole":
            return parse_count(value, 0, MAX_SEED)
        if option.kind != "fixed":
            return parse_number(value) if option.kind == "number" else value
        pairs = [pair.partition("=") for each in value for pair in re.split(r",(?!\d)", each)]  # not at a decimal comma
        if not all(equals for _, equals, _ in pairs) or len({name for name, _, _ in pairs}) < len(pairs):
            raise InputError("give each parameter once, as in beta=0")
        return {name.strip(): parse_number(number) for name, _, number in pairs}
    except InputError as error:
        raise InputError(f"{option.flag}: {error}") from None
