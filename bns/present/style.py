"""The style that a config gives its figures and tables, and the checks of its Matplotlib settings."""

import json
import tempfile
import warnings
from dataclasses import asdict, dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from bns.errors import InputError

PAGE_WIDTH = 6.5  # inches: the text width of a journal page
_WIDEST_COLUMN = 4


@dataclass(frozen=True)
class Style:
    settings: str = ""  # the text of a Matplotlib style file, which is applied after bns's own
    width: float = PAGE_WIDTH
    titles: bool = True

    @property
    def page_width(self) -> float | None:
        """The width in inches that LaTeX tables must fit, if a style is given. A narrow figure implies two columns."""
        if self == Style():
            return None
        return self.width if self.width > _WIDEST_COLUMN else 2 * self.width

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    def lacks_font(self) -> bool:
        """Return whether none of the style's fonts is installed. Matplotlib would then use its own without a word."""
        if "font." not in self.settings:
            return False
        import matplotlib
        from matplotlib.font_manager import FontProperties, findfont

        settings: Any = {**matplotlib.rcParamsDefault, **parse_settings(self.settings)}
        with matplotlib.rc_context(settings):
            try:
                findfont(FontProperties(), fallback_to_default=False, rebuild_if_missing=False)
            except ValueError:
                return True
        return False


def parse_settings(text: str) -> dict[str, Any]:
    """Parse Matplotlib settings, through a file since its parser takes no text. A bad value raises a ValueError."""
    if not text:
        return {}
    import matplotlib  # slow to load

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        (file := Path(folder, "user.mplstyle")).write_text(text, encoding="utf-8")
        parsed = matplotlib.rc_params_from_file(file, fail_on_error=True, use_default_template=False)
        return {str(key): value for key, value in parsed.items()}


def check_setting(line: str) -> None:
    """Refuse a bad line of a style file. Matplotlib itself would only log it and go on."""
    import matplotlib

    key, colon, _ = (part.strip() for part in line.partition(":"))
    if not colon:
        raise InputError("a setting needs a colon, as in `font.size: 8`.")
    if key not in matplotlib.rcParams:
        nearest = get_close_matches(key.lower(), list(matplotlib.rcParams), n=1)
        remedy = f"Did you mean {nearest[0]!r}?" if nearest else "Its manual lists them under rcParams."
        raise InputError(f"Matplotlib has no setting {key[:60]!r}. {remedy}")
    try:
        parsed = parse_settings(line)
    except ValueError as error:
        raise InputError(str(error).rstrip(".") + ".") from None
    if parsed.get("text.usetex"):
        raise InputError("with text.usetex, LaTeX would read names as commands. Choose a font by font.family instead.")
