"""The Matplotlib settings of all figures, for the width of a page or of a journal's column."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib import rcParams

_PAGE, _COLUMN = (Path(__file__).with_name(f"{name}.mplstyle") for name in ("page", "column"))
_COLUMN_BELOW = 5  # inches
_TITLE_SIZES = ("axes.titlesize", "figure.titlesize")
_LABEL_SIZES = ("figure.labelsize", "legend.fontsize", "xtick.labelsize", "ytick.labelsize")
_SESSION_SETTINGS = ("backend", "backend_fallback", "interactive")
# A user's names must not be read as formulas, so ticks cannot be formulas either. The core fonts of PDF have no Greek.
_FORCED = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "pdf.use14corefonts": False,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}
shows_titles: ContextVar[bool] = ContextVar("shows_titles", default=True)


def rc_settings(overrides: Mapping[str, Any], width: float) -> Any:
    """Return all of Matplotlib's settings for figures `width` inches wide, with a user's `overrides` on top of ours."""
    with matplotlib.style.context([_PAGE, _COLUMN] if width < _COLUMN_BELOW else _PAGE, after_reset=True):
        settings: dict[str, Any] = {key: rcParams[key] for key in rcParams}
    # Our sizes are in points, and would not follow the user's font.size by themselves.
    scale = overrides.get("font.size", settings["font.size"]) / settings["font.size"]
    settings |= {key: scale * settings[key] for key in _TITLE_SIZES + _LABEL_SIZES}
    settings["figure.constrained_layout.use"] = not overrides.get("figure.autolayout")
    settings = {key: value for key, value in {**settings, **overrides}.items() if key not in _SESSION_SETTINGS}
    across, down = settings["figure.figsize"]
    return settings | {
        "figure.figsize": [width, width * down / across],
        "savefig.bbox": None,  # A tight box would change the width.
        # Few fonts have all of our Greek letters and subscripts.
        "font.family": list(dict.fromkeys([*settings["font.family"], "DejaVu Sans"])),
    }


@contextmanager
def styled(overrides: Mapping[str, Any] | None = None, width: float = 6.5, titles: bool = True) -> Iterator[None]:
    """Draw in the style of bns within this block. The rest of this package reads the settings that it applies."""
    token = shows_titles.set(titles)
    try:
        with matplotlib.rc_context(rc_settings(overrides or {}, width) | _FORCED):
            yield
    finally:
        shows_titles.reset(token)


def figure_width() -> float:
    """Return the width of a figure in the current style, in inches."""
    return float(rcParams["figure.figsize"][0])


def is_narrow() -> bool:
    return figure_width() < _COLUMN_BELOW
