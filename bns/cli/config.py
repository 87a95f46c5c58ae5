"""`bns init` and `bns schema`."""

import shlex
from argparse import Namespace

from bns.errors import InputError
from bns.shipped import ROOT


def init(options: Namespace) -> None:
    file = options.file / "config.yaml" if options.file.is_dir() else options.file
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        with open(file, "xb") as stream:
            stream.write((ROOT / "config" / "starter.yaml").read_bytes())
    except FileExistsError:
        raise InputError(f"{file} exists already, and is left as it is. Give another name: bns init FILE") from None
    print(f"Wrote {file}. Edit it, then run: bns run {shlex.quote(str(file))}")


def schema(options: Namespace) -> None:
    from bns.study.config.schema import json_schema

    print(json_schema(), end="")
