"""Pin a few results of each simulator and estimator, under its revision. After raising a revision, run:

PYTHONPATH=tests .venv/bin/python tests/workflow/reuse/pin_revisions.py

It leaves the numbers of every other revision as they are, so a changed result cannot be pinned without a new revision.
"""

import json
from pathlib import Path

import numpy as np
import yaml
from configs import SMALL
from in_memory import estimate

from bns import environment
from bns.estimators.methods import METHODS
from bns.models.laws import LAWS
from bns.montecarlo.paths import draw
from bns.montecarlo.seeds import streams
from bns.workflow.config.document import parse_document
from bns.workflow.config.load import load_documents

PINNED = Path(__file__).with_name("pinned_revisions.json")
MODEL = {"zeta": 0.04, "eta": 0.0008, "lambda": 25, "mu": 0.2, "beta": -0.5, "rho": -0.5}
PHI = 0.7
OPTIONS = {"maturity": 0.1, "premium": 5}
OBSERVATIONS = {
    "exact": {},
    "noise": {"noise": 0.3},
    "counts": {"counts": 50},
    "realised": {"realised": 5},
    "intraday": {"intraday": 13},
    "index": {"implied": "index", **OPTIONS},
    "call": {"implied": "call", **OPTIONS},
}
SEEN_BY = {"lagged": "noise", "bipower": "intraday", "implied": "index"}
WITHOUT_VARIANTS = ("lagged", "bipower", "filter", "ml")  # They have no bootstrap, or a slow one.


def design(law, seen, **keys):
    parameters = MODEL | ({"phi": PHI} if LAWS[law].extra else {})
    section = SMALL | {"law": law, "parameters": parameters, "observations": 600, "observe": OBSERVATIONS[seen]} | keys
    text = yaml.safe_dump({"seed": 1, "scenarios": {"pinned": {key: each for key, each in section.items() if each}}})
    return load_documents([parse_document(Path("pinned.yaml"), text)]).scenarios["pinned"].scenario


def paths_of(law):
    """For each kind of observation, the sum and the last value of each series."""
    found = {}
    for seen in OBSERVATIONS:
        point = design(law, seen).last_point
        series = draw(point, streams(point)(3))
        found[seen] = {name: [float(values.sum()), float(values[-1])] for name, values in series.items()}
    return found


def scenario_of(method, law):
    estimators = [{"method": method}]
    if LAWS[law].extra and METHODS[method].extra == "fixed":
        estimators[0]["fixed"] = {"phi": PHI}
    if method not in WITHOUT_VARIANTS:
        estimators.append({"method": method, "name": "robust", "errors": "robust", "fixed": {"beta": -0.5}})
        estimators.append({"method": method, "name": "bootstrap", "intervals": "bootstrap", "draws": 39})
    return design(law, SEEN_BY.get(method, "exact"), estimators=estimators, tests={"level": {"zeta": 0.04}})


def estimates_of(method, law):
    return estimate(scenario_of(method, law), range(1))[0].as_in_cube()


def laws_of(method):
    laws = [law for law, family in LAWS.items() if family.finite_activity or method != "support"]
    return [law for law in laws if not LAWS[law].extra or METHODS[method].extra != "refused"]


def revisions(law, method=None):
    """An estimator's pinned results also depend on the paths."""
    return [LAWS[law].simulator_revision, *([METHODS[method].revision] if method else [])]


def main():
    environment.prepare()
    pinned = json.loads(PINNED.read_text()) if PINNED.exists() else {}
    for law, method in [*((law, None) for law in LAWS), *((law, each) for each in METHODS for law in laws_of(each))]:
        name = f"{method or 'simulator'} {law}"
        if pinned.get(name, {}).get("revisions") != revisions(law, method):
            values = estimates_of(method, law) if method else paths_of(law)
            pinned[name] = {"revisions": revisions(law, method), "values": values}
    lines = (f"{json.dumps(name)}: {json.dumps(entry, default=np.ndarray.tolist)}" for name, entry in pinned.items())
    PINNED.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
