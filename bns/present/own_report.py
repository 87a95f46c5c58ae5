"""The base of the reports to which a user's notebook can add figures and tables."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bns.present.own_files import draft
from bns.present.report import Report
from bns.present.style import Style, parse_settings
from bns.present.tables.table import Table
from bns.provenance.stamp import Stamp
from bns.results.file_names import OWN

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class ExtensibleReport(Report):
    """A report that saves a user's figures and tables with the stamp of its analysis."""

    def __init__(self, folder: str | Path, stamp: Stamp, config_hash: str | None) -> None:
        super().__init__(folder, stamp["config_hash"], config_hash)
        self._stamp, self._style = stamp, Style()

    def use_style(self, style: Mapping[str, Any] | None = None) -> None:
        """Give your own figures and tables the look and width of the others. `style` is the notebook's parameter."""
        import matplotlib  # The shipped reports draw nothing, and need not load it.

        from bns.plotting.style import rc_settings

        self._style = Style(**(style or {}))
        matplotlib.rcParams.update(rc_settings(parse_settings(self._style.settings), self._style.width))

    def add_figure(self, figure: "Figure", name: str, caption: str = "") -> None:
        """Show your own Matplotlib `figure` with a `caption`. A run also saves it as own/`name`.pdf and .png."""
        from matplotlib import pyplot

        from bns.present.figures.output import save

        if figure.get_layout_engine() is None:
            figure.set_layout_engine("constrained")
        with draft(name, "pdf") as stem:
            save(figure, stem, self._stamp)
            self._show_figure(f"{OWN}/{name}", stem, caption)
        pyplot.close(figure)  # The notebook would otherwise show it twice.

    def add_table(self, frame: "pd.DataFrame", name: str, caption: str = "") -> None:
        """Show your own `frame` as a table with a `caption`. A run also saves it as own/`name`.csv and .tex.

        A column X beside a column X_mcse is shown as one, with the Monte Carlo error in brackets.
        """
        table = Table.from_frame(frame)
        with draft(name, "csv") as stem:
            table.save(stem, self._stamp, caption, self._style.page_width)
        self._show_table(name, table, caption, OWN)
