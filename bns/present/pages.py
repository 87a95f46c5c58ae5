"""HTML that reads offline. Templates escape all text, and formulas become MathML."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from bns.study.record.provenance import Stamp

TEMPLATES = Path(__file__).with_name("templates")


@cache
def template(name: str) -> jinja2.Template:
    loader = jinja2.FileSystemLoader(TEMPLATES)
    options: dict[str, Any] = {"trim_blocks": True, "keep_trailing_newline": True, "undefined": jinja2.StrictUndefined}
    return jinja2.Environment(loader=loader, autoescape=True, **options).get_template(name)


def part(macro: str, *arguments: Any) -> Markup:
    return getattr(template("parts.html").module, macro)(*arguments)


def notebook_page(notebook: Any, stamp: Stamp) -> str:
    """An executed notebook's narrative and outputs, without its code."""
    import mistune
    from latex2mathml.converter import convert

    markdown: Any = mistune.create_markdown(escape=True, plugins=["math", "table"])
    markdown.renderer.register("inline_math", lambda _, latex: convert(latex))
    markdown.renderer.register("block_math", lambda _, latex: convert(latex, display="block"))
    pieces = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            pieces.append(Markup(markdown(cell.source)))
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            if "image/png" in data:
                image = Markup('<img alt="{}" src="data:image/png;base64,{}">')
                pieces.append(image.format(data["text/plain"], data["image/png"].strip()))
            elif "text/html" in data:
                pieces.append(Markup(data["text/html"]))
    return template("page.html").render(title=f"bns: {stamp['scenario']}", body=Markup("\n").join(pieces), stamp=stamp)
