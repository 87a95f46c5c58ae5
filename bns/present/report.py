"""The base of the report classes, which shows text, numbered figures and numbered tables in a notebook."""

import base64
import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from IPython.display import display

from bns.errors import InputError
from bns.present import catalog
from bns.present.own_files import CAPTION_KEY
from bns.present.pages import fragment
from bns.present.tables.table import Table

_MOST_ROWS = 600


class Report:
    """A report, whose methods display their output in a notebook. Text is always escaped, and never read as markup."""

    flagged: tuple[str, ...] = ()
    _level: float | None = None  # the nominal level of a scenario's intervals

    def __init__(self, folder: str | Path, found_hash: str, config_hash: str | None) -> None:
        if config_hash not in (None, found_hash):
            raise InputError(f"{folder} holds the results of config {found_hash}, and this report is for {config_hash}")
        self.folder = Path(folder)
        self._figures, self._tables = itertools.count(1), itertools.count(1)

    def say(self, *sentences: str) -> None:
        """Show the `sentences` as one paragraph."""
        if text := " ".join(filter(None, sentences)):
            self._show("paragraph", text)

    def warn(self, warnings: Iterable[str]) -> None:
        """Show each of the `warnings` as a highlighted paragraph."""
        for text in warnings:
            self._show("paragraph", text, "warning")

    def heading(self, text: str, level: int = 2) -> None:
        """Show `text` as a heading, whose `level` is 2 for a section and 3 for a subsection."""
        self._show("heading", text, level)

    def figure(self, kind: str, name: str | None = None) -> None:
        """Show figures/`name`.png, numbered and with the caption of its `kind`. The name defaults to the kind."""
        link = f"figures/{name or kind}"
        self._show_figure(link, self.folder / link, catalog.caption("figures", kind, self._level))

    def _show_figure(self, link: str, stem: Path, caption: str) -> None:
        """Show a figure with its caption. Its files are read from `stem`, and the page links to them at `link`."""
        image = base64.b64encode(Path(f"{stem}.png").read_bytes()).decode()
        display({"image/png": image, "text/plain": caption.partition(". ")[0]}, raw=True)
        self._show(
            "caption",
            f"Figure {next(self._figures)}",
            caption,
            link,
            catalog.FORMATS["figures"],
            note={f"{link}.pdf": caption},
        )

    def _show_table(self, name: str, table: Table, caption: str | None = None, group: str = "tables") -> None:
        caption = catalog.caption(group, name, self._level) if caption is None else caption
        note, caption = {f"{group}/{name}.csv": caption}, table.with_notes(caption, _MOST_ROWS)
        if table.row_count > _MOST_ROWS:
            caption += f" These are the first {_MOST_ROWS} of {table.row_count:,} rows; the files have all."
        self._show(
            "caption", f"Table {next(self._tables)}", caption, f"{group}/{name}", catalog.FORMATS["tables"], note=note
        )
        self._show("table", table.columns, table.cells(_MOST_ROWS), self.flagged)

    def _show(self, macro: str, *arguments: Any, note: dict[str, str] | None = None) -> None:
        html = fragment(macro, *arguments)
        display(
            {"text/html": str(html), "text/plain": html.striptags()[:2000]},
            metadata=note and {CAPTION_KEY: note},
            raw=True,
        )
