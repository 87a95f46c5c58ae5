"""All that a user can name: functions, classes, arguments, commands, flags and config keys."""

import dataclasses
import inspect
import json
import re

from command_line import bns_command

import bns
from bns.present.dataset_report import DatasetReport
from bns.present.scenario_report import ScenarioReport


def public_objects():
    """The names in `bns`, the classes of what they return, and what stored notebooks import."""
    model = bns.Model(bns.Gamma(2.56, 64), 256)
    path = bns.simulate(model, 500, 1 / 250, seed=1)
    fit = bns.fit(path.x, path.v, method="gmm")
    diagnostics = fit.diagnostics()
    returned = [
        bns.covariance_parts(model, 1 / 250),
        bns.moment_table("gamma", model.theta, 1 / 250, 1),
        fit.conf_int()["lambda"],
        fit.j_test,
        diagnostics,
        diagnostics.residuals["return"],
    ]
    classes = [*map(type, returned), ScenarioReport, DatasetReport]
    return {name: getattr(bns, name) for name in bns.__all__} | {each.__name__: each for each in classes}


def members(owner):
    """A class's public attributes, apart from those that Python's own classes give it."""
    ours = [base for base in owner.__mro__ if base.__module__.startswith("bns.")]
    names = {name for base in ours for name in vars(base)}
    if dataclasses.is_dataclass(owner):
        names |= {field.name for field in dataclasses.fields(owner)}
    return {name: getattr(owner, name, None) for name in sorted(names) if not name.startswith("_")}


def arguments(function):
    """Those that go by position, in order, those that go by name, and those without a default."""
    given = [each for each in inspect.signature(function).parameters.values() if not each.name.startswith("_")]
    given = [each for each in given if each.name != "self"]
    return {
        "positional": [each.name for each in given if each.kind != each.KEYWORD_ONLY],
        "named": [each.name for each in given if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD)],
        "required": [each.name for each in given if each.default is each.empty],
    }


def python_names():
    """Each one's arguments, or None if it takes no call."""
    found = {}
    for name, value in public_objects().items():
        is_ours = inspect.isfunction(value) or inspect.isfunction(value.__init__)
        found[name] = arguments(value) if is_ours and value is not bns.Status else None
        if inspect.isclass(value):
            for key, member in members(value).items():
                is_method = inspect.isfunction(member) or inspect.ismethod(member)
                found[f"{name}.{key}"] = arguments(member) if is_method else None
    return found


def flags():
    """By command, from the help."""
    commands = re.findall(r"^    (\w+)  ", bns_command("--help"), re.MULTILINE)
    helps = {"": bns_command("--help")} | {command: bns_command(command, "--help") for command in commands}
    return {command: re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.MULTILINE) for command, text in helps.items()}


def config_keys():
    schema = json.loads(bns_command("schema"))
    return sorted({key for section in (schema, *schema["$defs"].values()) for key in section.get("properties", ())})


def surface():
    return {"python": python_names(), "flags": flags(), "config keys": config_keys()}
