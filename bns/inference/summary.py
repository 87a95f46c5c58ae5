"""The text table of a fit: its parameters, then ζ, η and the half-life."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bns.inference.estimates import Estimates
from bns.inference.hypothesis_tests import ExcitationTest
from bns.inference.intervals import Intervals
from bns.models.limits import LARGEST_SIMULATED_PHI
from bns.models.parameter_sets import positive_names
from bns.models.parameters import MOMENTS, PHI

HALF_LIFE = "half-life"
_IMPOSSIBLE = "*"
_IMPRECISE_ZERO = "lower end, 0, but it is imprecise: the more powerful test below rejects that value"
_ENDS_OF_PHI = {
    0.0: "lower end, 0: the fitted model is the paper's Gamma-OU",
    1.0: "upper end, 1: the fitted model is Heston's, in which V is a diffusion",
}


class Row(NamedTuple):
    estimate: float
    model_std_error: float
    robust_std_error: float
    lower: float
    upper: float


def summary_rows(intervals: Intervals) -> dict[str, Row]:
    found = intervals.estimates
    estimates, model, robust = found.values, found.std_errors("model"), found.std_errors("robust")
    names = sorted(estimates, key=lambda name: name in MOMENTS)  # ζ and η come last.
    rows = {name: Row(estimates[name], model[name], robust[name], *intervals.bounds[name]) for name in names}
    return rows | {HALF_LIFE: _half_life(rows["lambda"])}


def summary_table(intervals: Intervals, remarks: Sequence[str], origin: str = "") -> str:
    """Lay out the estimates with their errors and intervals, and put the lines of `remarks` below them.

    `origin` says where the estimates come from, if that is not the method.
    """
    found, rows, dt = intervals.estimates, summary_rows(intervals), intervals.estimates.sample.dt
    fixed = {*found.estimator.restriction.known(), *found.estimator.fixed}
    if "lambda" in fixed:
        fixed.add(HALF_LIFE)
    impossible = [name for name in positive_names(found.estimator.law, intervals.bounds) if rows[name].lower <= 0]
    errors = "robust" if intervals.kind == "robust" else "model"
    heading = f"{100 * intervals.level:g}% interval ({intervals.kind})"
    lines = [
        f"{found.estimator.law.title} model, {origin or f'{found.method.name} estimator,'} "
        f"{found.observations:,} observations, dt = {dt:.6g}",
        "",
        f"{'':9}{'estimate':>12}{f'{errors} SE':>13}{heading:>26}",
    ]
    for name, row in rows.items():
        shown = row.estimate, getattr(row, f"{errors}_std_error"), row.lower, row.upper
        estimate, *others = ("-" if math.isnan(x) else f"{x:.5g}" for x in shown)
        if name == "zeta":
            lines.append("")
        cells = "".join(f"{cell:>13}" for cell in (["fixed"] if name in fixed else others))
        lines.append(f"{name:9}{estimate:>12}{cells}" + (f" {_IMPOSSIBLE}" if name in impossible else ""))
    lines += ["", f"The half-life, ln 2 / lambda, is {rows[HALF_LIFE].estimate / dt:.3g} steps of dt."]
    if impossible:
        lines.append(f"{_IMPOSSIBLE} Its lower end is impossible, since the parameter is positive.")
    if intervals.bootstrap:
        draws, failures = intervals.bootstrap.draws, intervals.bootstrap.failures
        lines.append(f"The bootstrap-t has {draws:,} draws, of which {failures:,} gave no estimate.")
        if found.values.get(PHI, 0) > LARGEST_SIMULATED_PHI:
            lines.append(
                f"Its paths have phi = {LARGEST_SIMULATED_PHI:g}, since those nearer to 1 have too many jumps."
            )
    if found.method.is_likelihood:
        lines.append("The intervals of positive parameters are normal on the log scale.")
    return "\n".join([*lines, *remarks])


def remarks_on_phi(found: Estimates, test: ExcitationTest | None) -> list[str]:
    """Return the lines that name an estimate of φ at an end of its range, and give the test of φ = 0."""
    lines = []
    if found.estimator.restriction.estimates_phi and (end := _ENDS_OF_PHI.get(found.values[PHI])):
        is_contradicted = found.values[PHI] == 0 and test is not None and test.p_value < 0.05
        lines.append(f"The estimate of phi is at its {_IMPRECISE_ZERO if is_contradicted else end}.")
    if test and not math.isnan(test.statistic):
        lines.append("One-sided test of phi = 0, the paper's model: {:.4g}, p = {:.3g}".format(*test))
    return lines


def wrap_sentences(sentences: Iterable[str]) -> str:
    """Start each sentence on a line of its own, and wrap it to the width of a terminal."""
    return "\n".join(
        textwrap.fill(each, 116, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False)
        for each in sentences
    )


def _half_life(rate: Row) -> Row:
    """Return the half-life's row: standard errors by the delta method, and the image of λ's interval."""
    half_life = math.log(2) / rate.estimate
    slope = half_life / rate.estimate
    lower, upper = (math.inf if end <= 0 else math.log(2) / end for end in (rate.upper, rate.lower))
    return Row(half_life, slope * rate.model_std_error, slope * rate.robust_std_error, lower, upper)
