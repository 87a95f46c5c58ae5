"""The commands `bns trace`, `bns replay` and `bns verify`, which show where results came from and check them."""

import json
import math
import shlex
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bns.cli.output_files import OutputFile
from bns.errors import InputError, Status, suggest
from bns.files import checksum, json_text
from bns.models.parameter_sets import own_names
from bns.models.parameters import GENERIC, MEASURE_NAMES, PREMIUM
from bns.montecarlo.point import CASE, Point
from bns.montecarlo.scenario import Scenario
from bns.numbers import parse_count, parse_number
from bns.provenance.audit import Audit
from bns.provenance.folders import locate
from bns.provenance.manifest import ANALYSIS_KEY, NAME, inputs_within, sections
from bns.provenance.receipts import analysis_of, listed, relative
from bns.provenance.source_digests import code_version
from bns.provenance.stamp_readers import read_stamp

if TYPE_CHECKING:
    from bns.results.replay import Replay

_NUMERICAL = ("numpy", "scipy", "numba")
_INCOMPLETE = 3  # This exit status means that not everything could be checked. The parser has taken 2.


def trace(options: Namespace) -> None:
    found: dict[str, Any] = {"file": str(options.file), **read_stamp(options.file)}
    found |= _from_records(options.file)
    if options.json:
        print(json_text(found), end="")
        return
    for key, value in found.items():
        if key == "made_by":
            value = f"\n{'':14}".join(map(_describe_environment, value))
        shown = json.dumps(value) if isinstance(value, dict) else ", ".join(value) if isinstance(value, list) else value
        print(f"{key.replace('_', ' ') + ':':14}{shown or 'the config alone'}")


def replay(options: Namespace) -> int:
    from bns.montecarlo.paths import save_series
    from bns.results.cubes import Results
    from bns.results.own_estimators import available_estimators
    from bns.results.replay import replay

    results = Results(options.folder)
    scenario, number = results.scenario, parse_count(options.replication, 0, results.scenario.replications - 1)
    points = _points_at(scenario, options.at)
    if options.output and len(points) > 1:
        example = " ".join(f"--at {shlex.quote(f'{name}={text}')}" for name, text in points[0].sweep_as_text.items())
        raise InputError(f"--output saves one path. Choose its point, as in {example}")
    if options.output:
        OutputFile("--output", options.output, "path", force=True, inputs=list(options.folder.glob("*.nc"))).check()
        if options.output.exists() and not options.force:
            raise InputError(f"{options.output} exists already. Give another name, or add --force to replace it.")
    described = []
    with available_estimators(results) as available:
        absent = [f"{name} is not replayed: {why}" for name, why in available.absent.items()]
        if not available.choices:
            raise InputError("\n".join(absent))
        for text in absent:
            print(f"warning: {text}", file=sys.stderr)
        for point in points:
            found = replay(results, point, number, available)
            described.append(_describe(scenario, found))
            if options.output:
                attributes = scenario.cube_attributes(f"Replication {number}") | {"sweep": point.label}
                save_series(point, found.series, point.steps, attributes, options.output)
    if options.json:
        origin = {"scenario": scenario.name, "seed": str(scenario.seed), "replication": number}
        print(json_text(origin | {"points": described, "not_replayed": list(available.absent)}), end="")
    else:
        for point, description in zip(points, described, strict=True):
            _print_replay(point, number, description)
    if all(each["identical"] for each in described):
        return 0
    made = results.rows.attrs["code_version"]
    how = ", though by no more than rounding" if all(each["is_rounding"] for each in described) else ""
    versions = f"That is from bns {made}; this is {code_version()}."
    print(f"error: the replay differs from the cube{how}. {versions}", file=sys.stderr)
    return 1


def verify(options: Namespace) -> int:
    from bns.results.verify import Verification

    found = Verification(options.folder, parse_count(options.sample, 0, 1_000_000))
    for problem in found.problems.values():
        print(f"mismatch: {problem}")
    if found.problems:
        outcome = f"{len(found.problems):,} did not match"
    elif not found.is_finished:
        outcome = "these match, but the run has not finished"
    else:
        outcome = "these match, but not everything could be checked" if found.unchecked else "all match"
    print(f"Checked {len(found.checked):,} files and replayed {found.replays:,} replications: {outcome}.")
    for note in (*found.unchecked, *found.notes):
        print(note)
    if found.problems or not found.is_finished:
        return 1
    return _INCOMPLETE if found.unchecked else 0


def _describe_environment(origin: dict[str, Any]) -> str:
    packages = [f"{name} {version}" for name, version in origin.get("packages", {}).items() if name in _NUMERICAL]
    python = [f"Python {origin['python']}"] if "python" in origin else []
    parts = [f"bns {origin.get('code_version')}", *python, *packages, *origin.get("blas", ()), origin.get("cpu")]
    return f"{', '.join(filter(None, parts))}. {origin.get('note', '')}".strip()


def _from_records(file: Path) -> dict[str, Any]:
    """Return what the manifest or the receipt beside a file says about it, and whether the file still matches."""
    located = locate(file)
    if located is None:
        return {"manifest": "none found beside it, so its contents are not checked"}
    output, name = located
    audit, analysis = Audit(output), analysis_of(name)
    manifest = audit.check_manifest(analysis)
    if audit.problems:
        return {"manifest": f"it cannot be trusted: {'; '.join(audit.problems.values())}"}
    if file.name == NAME:
        return {}
    record = manifest["files"].get(relative(analysis, name)) if manifest else None
    receipt = listed(manifest, analysis)[name] if manifest and record else audit.records.receipt(name)
    if receipt is None:
        return {"manifest": "no manifest lists it"}
    if receipt.sha256 != checksum(file):
        return {"manifest": "its checksum does NOT match: the file has changed"}
    if not manifest or not record:
        return {"manifest": "it is as its job made it, but in no manifest: its run has not finished"}
    configs, inputs, resolved = [config["file"] for config in manifest["configs"]], record["inputs"], {}
    if analysis:
        inputs = inputs_within(analysis, manifest, record)
        resolved = {"resolved": sections(manifest)[manifest[ANALYSIS_KEY]]["resolved"]}
    records, read = audit.records, receipt.read.items()
    changed = ", ".join(
        source for source, sha256 in read if records.exists(source) and not records.has_checksum(source, sha256)
    )
    state = f"it is as it was made, but its input has CHANGED: {changed}" if changed else "its checksum matches"
    found = {"config": configs, "inputs": inputs, "manifest": state}
    return found | ({"made_by": receipt.made_by} if receipt.made_by else {}) | resolved


def _points_at(scenario: Scenario, choices: list[str]) -> list[Point]:
    points = list(scenario.points.values())
    for name, _, text in (choice.partition("=") for choice in choices):
        if name not in scenario.sweep:
            remedy = suggest(name, scenario.sweep) if scenario.sweep else "Leave out --at."
            raise InputError(f"{scenario.name} does not sweep {name!r}. {remedy}")
        if name == CASE:
            points = [point for point in points if point.sweep[name] == text]
        else:
            value = parse_number(text)
            points = [point for point in points if abs(point.sweep[name] - value) <= 1e-9 * abs(value)]
        if not points:
            raise InputError(f"no point has {name} = {text}. Choose from: {', '.join(map(str, scenario.sweep[name]))}.")
    return points


def _describe(scenario: Scenario, found: "Replay") -> dict[str, Any]:
    batch, estimators = found.batch, {}
    for e, estimator in enumerate(found.estimators):
        names = list(GENERIC if scenario.choice(estimator).law else own_names(scenario.family))
        if scenario.choice(estimator).traits.sees_options:
            names.append(PREMIUM)
        columns = [scenario.all_names.index(name) for name in names]
        estimates, errors = batch.estimate[e, 0, columns].tolist(), batch.std_error[e, 0, columns].tolist()
        if found.point.measure_for(scenario.choice(estimator)):
            assert batch.measure_estimate is not None and batch.measure_std_error is not None
            names += MEASURE_NAMES
            estimates += batch.measure_estimate[e, 0].tolist()
            errors += batch.measure_std_error[e, 0].tolist()
        estimators[estimator] = {
            "status": Status(batch.status[e, 0]).name.lower(),
            "estimates": dict(zip(names, estimates, strict=True)),
            "std_errors": dict(zip(names, errors, strict=True)),
        }
        if batch.p_value is not None:
            p_values = zip(scenario.tests, batch.p_value[e, 0].tolist(), strict=True)
            estimators[estimator]["p_values"] = {test.name: p for test, p in p_values if not math.isnan(p)}
    outcome = {"identical": not found.difference, "difference": found.difference, "is_rounding": found.is_rounding}
    return {"sweep": found.point.sweep, "estimators": estimators, **outcome}


def _print_replay(point: Point, number: int, description: dict[str, Any]) -> None:
    print(", ".join(filter(None, (point.scenario, point.label, f"seed {point.seed}", f"replication {number}"))))
    for estimator, fit in description["estimators"].items():
        print(f"{estimator}: {fit['status']}\n{'':10}{'estimate':>25}{'std error':>25}")
        for name, estimate in fit["estimates"].items():
            print(f"  {name:8}{estimate!r:>25}{fit['std_errors'][name]!r:>25}")
        for name, p_value in fit.get("p_values", {}).items():
            print(f"  the p-value of {name} is {p_value!r}")
    print(description["difference"] or "Identical to the cube's row, bit for bit.")
