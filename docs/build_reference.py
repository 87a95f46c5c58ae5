"""Write reference.md from the docstrings, which are in NumPy's format: `make reference`."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import bns

PAGE = Path(__file__).with_name("reference.md")
WIDTH = 120
OPENING = """\
<!-- `make reference` writes this page from the docstrings. Edit those, and not this file. -->

# Python reference

The names in `bns`, the classes that they return, the report classes and `bns.shipped.SNAKEFILE` are public.
`help(bns.fit)` shows the same text as this page. The examples assume `import bns`, and those that open `results/`
assume a finished run with the scenarios `paper` and `sweep`, the dataset `prices` and the backtest `race`."""

# In the order of the page. A name with a module before it is not in `bns` itself.
SECTIONS = {
    "Models and paths": "Model Gamma InverseGaussian GammaHawkes Law simulate Path",
    "Fitting": "fit Fit LikelihoodFit FilterFit ImpliedFit load_fit SavedFit log_likelihood filter_variance",
    "What a fit returns": """
        inference.intervals:Interval inference.hypothesis_tests:WaldTest estimators.base:JTest
        inference.hypothesis_tests:LRTest inference.hypothesis_tests:ExcitationTest
        inference.likelihood_functions:LogLikelihood
        inference.diagnostics:Diagnostics inference.predictive_checks:PredictiveChecks
        inference.diagnostics:Autocorrelation""",
    "Options": "option_price volatility_smile variance_index implied_state implied_volatility",
    "Moments and asymptotics": """
        moment conditional_moment moment_table models.moments:MomentTable cumulant_generating_function
        asymptotic_covariance covariance_parts inference.asymptotics:CovarianceParts""",
    "Stored results": "open_results StoredResults StoredScenario StoredDataset StoredBacktest",
    "Reports": """
        present.scenario_report:ScenarioReport present.dataset_report:DatasetReport
        present.backtest_report:BacktestReport""",
    "Errors": "BNSError InputError EstimationError Status BNSWarning",
}


def _load(name: str) -> Any:
    return resolve_name(f"bns.{name}") if ":" in name else getattr(bns, name)


OBJECTS = {title: [_load(name) for name in names.split()] for title, names in SECTIONS.items()}
LISTED = {each.__name__: each for objects in OBJECTS.values() for each in objects}


def page() -> str:
    if missing := sorted(set(bns.__all__) - set(LISTED)):
        raise SystemExit(f"Give these names a place in SECTIONS of {__file__}: {', '.join(missing)}")
    contents = [
        f"| [{title}](#{anchor(title)}) | {', '.join(_link(each.__name__) for each in objects)} |"
        for title, objects in OBJECTS.items()
    ]
    parts = [OPENING, "\n".join(["| Topic | Names |", "|---|---|", *contents])]
    for title, objects in OBJECTS.items():
        parts.append(f"## {title}")
        for each in objects:
            parts += _class(each) if inspect.isclass(each) else _function(f"### {each.__name__}", "bns.", each)
    return "\n\n".join(parts) + "\n"


def anchor(heading: str) -> str:
    """As GitHub makes it."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def members(owner: type) -> dict[str, Any]:
    """Its methods and properties, apart from those that a base class on the page describes."""
    shown = [base for base in owner.__mro__[1:] if base in LISTED.values()]
    ours = [base for base in owner.__mro__ if base.__module__.startswith("bns.")]
    found = {name: getattr(owner, name) for base in ours for name in vars(base) if not name.startswith("_")}
    return {
        name: member
        for name, member in found.items()
        if inspect.isfunction(member) or inspect.ismethod(member) or _is_property(member)
        if not any(hasattr(base, name) and _text(getattr(base, name)) == _text(member) for base in shown)
    }


def _is_property(member: Any) -> bool:
    return isinstance(member, property | cached_property)


def _text(value: Any) -> str:
    return inspect.getdoc(value) or ""


def _link(name: str) -> str:
    heading = f"class {name}" if inspect.isclass(LISTED[name]) else name
    return f"[`{name}`](#{anchor(heading)})"


def _class(owner: type) -> Iterator[str]:
    name, text = owner.__name__, _text(owner)
    yield f"### class {name}"
    if name in bns.__all__ or "\nParameters\n" in text:
        home = "bns" if name in bns.__all__ else owner.__module__
        yield _code(_signature(f"{home}.{name}", owner) if "\nParameters\n" in text else f"{home}.{name}")
    if bases := [base.__name__ for base in owner.__bases__ if base in LISTED.values()]:
        yield f"Extends {_link(bases[0])}."
    yield from _docstring(text, name)
    if owner is bns.Status:
        yield _statuses()
    own = members(owner)
    if properties := [(key, member) for key, member in own.items() if _is_property(member)]:
        rows = [f"| `{key}` | {_inline(_text(member), name).replace('|', '&#124;')} |" for key, member in properties]
        yield "\n".join(["| Property | Meaning |", "|---|---|", *rows])
    for key, member in own.items():
        if not _is_property(member):
            yield from _function(f"#### {name}.{key}", f"{name}.", member)


def _statuses() -> str:
    rows = [f"| {status.value} | `{status.name}` | {status.reason} |" for status in bns.Status]
    return "\n".join(["| Number | Name | Why there is no estimate |", "|--:|---|---|", *rows])


def _function(heading: str, prefix: str, function: Any) -> Iterator[str]:
    yield heading
    yield _code(_signature(prefix + function.__name__, function))
    yield from _docstring(_text(function), function.__name__)


def _signature(name: str, function: Any) -> str:
    """Without annotations, since the docstring gives the types in words."""
    given = inspect.signature(function).parameters.values()
    plain = [each.replace(annotation=each.empty) for each in given if each.name != "self" and each.name[0] != "_"]
    return textwrap.fill(f"{name}{inspect.Signature(plain)}", 100, subsequent_indent="    ")


def _code(text: str, language: str = "py") -> str:
    return f"```{language}\n{text}\n```"


def _docstring(text: str, own: str) -> Iterator[str]:
    opening, *rest = re.split(r"^(\w+)\n-+\n", text, flags=re.MULTILINE)
    yield from _paragraphs(opening, own)
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        if title in ("Examples", "Notes"):
            yield from _paragraphs(body, own)
        else:
            yield f"**{title}**"
            entries = re.findall(r"^(\S.*)((?:\n+ .*)*)", body, re.MULTILINE)
            yield "\n".join(_entry(title, head, meaning, own) for head, meaning in entries)


def _paragraphs(text: str, own: str) -> Iterator[str]:
    for paragraph in filter(None, text.strip("\n").split("\n\n")):
        if paragraph.startswith(">>>"):
            yield _code(paragraph, "pycon")
        else:
            yield paragraph if paragraph.startswith("    ") else _fill(_inline(paragraph, own))


def _entry(title: str, head: str, meaning: str, own: str) -> str:
    if title in ("Parameters", "Attributes"):
        names, _, kind = head.partition(" : ")
        label = ", ".join(f"`{name}`" for name in names.split(", ")) + (f" ({_kind(kind)})" if kind else "")
    else:
        label = _kind(head)
    return _fill(f"- {label}: {_inline(meaning, own)}" if meaning else f"- {label}", "  ")


def _kind(text: str) -> str:
    """A type in words. Its `Path` is pathlib's unless it stands alone."""
    is_ours = {name for name in LISTED if name[0].isupper() and (name != "Path" or text == name)}
    return re.sub(r"\w+", lambda word: _link(word[0]) if word[0] in is_ours else word[0], text)


def _inline(text: str, own: str) -> str:
    """On one line, with links to classes and pages, and with nothing else that Markdown would take for markup."""

    def convert(match: re.Match[str]) -> str:
        if name := match["code"]:
            return _link(name) if name != own and inspect.isclass(LISTED.get(name)) else match[0]
        if file := match["page"]:
            return f"[{file}]({file})"
        return f"\\{match[0]}"

    return re.sub(r"`(?P<code>[^`]+)`|docs/(?P<page>[\w-]+\.md)|[*$~]|<(?=\w)", convert, " ".join(text.split()))


def _fill(text: str, indent: str = "") -> str:
    """No line may start with a sign, which could open a list or a quote."""
    tied = re.sub(r" (?=[-+>#=] |\d+[.)] )", "\0", text)
    lines = textwrap.fill(tied, WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)
    return lines.replace("\0", " ")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
