"""Make HTML pages that work offline and without scripts. Templates escape all text, and formulas become MathML."""

import base64
import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from bns.provenance.stamp import Stamp

_LEAST_SECTIONS_FOR_CONTENTS = 4


@cache
def template(name: str) -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).with_name("templates"))
    options: dict[str, Any] = {"trim_blocks": True, "keep_trailing_newline": True, "undefined": jinja2.StrictUndefined}
    return jinja2.Environment(loader=loader, autoescape=True, **options).get_template(name)


def fragment(macro: str, *arguments: Any) -> Markup:
    """Render one of the macros in fragments.html."""
    return getattr(template("fragments.html").module, macro)(*arguments)


def notebook_page(notebook: Any, stamp: Stamp) -> str:
    """Return the page of an executed notebook, which has its text and outputs but not its code."""
    pieces = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            pieces.append(_from_markdown(cell.source, cell.get("attachments", {})))
        pieces += map(_output, cell.get("outputs", ()))
    body = _with_contents("\n".join(pieces))
    return template("page.html").render(title=f"bns: {stamp['scenario']}", body=body, stamp=stamp)


def _with_contents(body: str) -> Markup:
    """Put a list of contents before the first section of a long page."""
    opening, *sections = body.split("<h2>")
    if len(sections) < _LEAST_SECTIONS_FOR_CONTENTS:
        return Markup(body)
    titles = [Markup(section.partition("</h2>")[0]).striptags() for section in sections]
    linked = "".join(f'<h2 id="section-{number}">{section}' for number, section in enumerate(sections, 1))
    return Markup(opening) + fragment("contents", titles) + Markup(linked)


def _output(output: Mapping[str, Any]) -> Markup:
    """Render a cell's output in the richest of its forms that needs no script."""
    if output["output_type"] == "stream":
        return fragment("printed", output["text"], "warning" if output["name"] == "stderr" else "")
    data = output.get("data", {})
    if address := _data_url(data):
        return Markup('<img alt="{}" src="{}">').format(data.get("text/plain", ""), address)
    if "text/html" in data:
        return Markup(data["text/html"])
    if text := data.get("text/markdown"):
        return _from_markdown(text, {})
    if formula := re.fullmatch(r"\s*\$+([^$]+)\$+\s*", data.get("text/latex", "")):
        return Markup(_mathml(formula[1], "block"))
    return fragment("printed", data["text/plain"], "") if "text/plain" in data else Markup()


def _data_url(data: Mapping[str, Any]) -> str:
    for kind in ("image/png", "image/jpeg", "image/svg+xml"):
        if kind in data:
            content = "".join(data[kind])
            encoded = base64.b64encode(content.encode()).decode() if kind == "image/svg+xml" else content.strip()
            return f"data:{kind};base64,{encoded}"
    return ""


def _from_markdown(text: str, attachments: Mapping[str, Any]) -> Markup:
    for name, data in attachments.items():
        text = text.replace(f"(attachment:{name})", f"({''.join(_data_url(data).split())})")
    return Markup(_markdown()(text))


@cache
def _markdown() -> Any:
    import mistune

    markdown: Any = mistune.create_markdown(escape=True, plugins=["math", "table"])
    markdown.renderer.register("inline_math", lambda _, latex: _mathml(latex, "inline"))
    markdown.renderer.register("block_math", lambda _, latex: _mathml(latex, "block"))
    return markdown


def _mathml(latex: str, display: str) -> str:
    from latex2mathml.converter import convert

    try:
        return convert(latex, display=display)
    except Exception:  # The converter's errors have no common base, and a typo in a formula should not stop a run.
        return Markup("<code>{}</code>").format(latex)
