"""Small configs, written by the tests."""

import yaml
from example_models import PAPER

SMALL = {"law": "gamma", "parameters": PAPER.params, "dt": "1/250", "observations": 300, "replications": 12}


def scenario(**changes):
    return SMALL | changes | {"parameters": SMALL["parameters"] | changes.get("parameters", {})}


def own_scenario(**changes):
    """The same with the simulator in mine.py in place of the law."""
    return {"simulator": "mine:simulate"} | {key: value for key, value in scenario(**changes).items() if key != "law"}


def write_config(folder, name="config.yaml", *, seed=7, datasets=None, **scenarios):
    content = {"seed": seed, "scenarios": scenarios} | ({"datasets": datasets} if datasets else {})
    (folder / name).write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
    return folder / name
