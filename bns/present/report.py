"""What a report notebook calls to show text, numbered figures and numbered tables."""

import base64
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from IPython.display import display
from markupsafe import Markup

from bns.errors import InputError
from bns.present import catalog
from bns.present.pages import part
from bns.present.tables.table import Table

_MOST_ROWS = 600


class Report:
    """The methods display their output in a notebook and return nothing. Text is shown as text, never as markup."""

    flagged: tuple[str, ...] = ()  # cells to highlight
    _level: float | None = None  # of a scenario's intervals

    def __init__(self, folder: str | Path, found_hash: str, config_hash: str | None) -> None:
        if config_hash not in (None, found_hash):
            raise InputError(f"{folder} holds the results of config {found_hash}, and this report is for {config_hash}")
        self.folder = Path(folder)
        self._numbers: Counter[str] = Counter()

    def say(self, *sentences: str) -> None:
        """Show the `sentences` as one paragraph."""
        if text := " ".join(filter(None, sentences)):
            self._html(part("paragraph", text))

    def warn(self, warnings: Iterable[str]) -> None:
        """Show each of the `warnings` as a highlighted paragraph."""
        for text in warnings:
            self._html(part("paragraph", text, "warning"))

    def heading(self, text: str, level: int = 2) -> None:
        """Show `text` as a heading, whose `level` is 2 for a section and 3 for a subsection."""
        self._html(part("heading", text, level))

    def figure(self, kind: str, name: str | None = None) -> None:
        """Show figures/`name`.png, numbered and with the caption of its `kind`. The name defaults to the kind."""
        stem = f"figures/{name or kind}"
        self._show_figure(stem, self.folder / stem, catalog.caption("figures", kind, self._level))

    def _show_table(self, name: str, table: Table) -> None:
        stem = f"tables/{name}"
        self._show_cells(stem, self.folder / stem, table, catalog.caption("tables", name, self._level))

    def _show_figure(self, link: str, stem: Path, caption: str) -> None:
        """`stem` is where its files are now, and `link` where the page will find them."""
        image = base64.b64encode(Path(f"{stem}.png").read_bytes()).decode()
        display({"image/png": image, "text/plain": caption.partition(". ")[0]}, raw=True)
        self._html(part("caption", self._next("Figure"), caption, link, catalog.FORMATS["figures"]))

    def _show_cells(self, link: str, stem: Path, table: Table, caption: str) -> None:
        if len(table.data) > _MOST_ROWS:
            caption += f" These are the first {_MOST_ROWS} of {len(table.data):,} rows; the files have all."
        # Results of an earlier release lack the files of a newer table.
        formats = [suffix for suffix in catalog.FORMATS["tables"] if Path(f"{stem}.{suffix}").exists()]
        self._html(
            part("caption", self._next("Table"), caption, link, formats)
            + part("table", table.columns, table.cells(_MOST_ROWS), self.flagged)
        )

    def _next(self, kind: str) -> str:
        self._numbers[kind] += 1
        return f"{kind} {self._numbers[kind]}"

    def _html(self, html: Markup) -> None:
        display({"text/html": str(html), "text/plain": html.striptags()[:2000]}, raw=True)
