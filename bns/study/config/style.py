"""A config's style, with its Matplotlib file read and checked."""

from pathlib import Path
from typing import Any

from bns.errors import InputError, suggest
from bns.study.config.document import read_text
from bns.study.config.problem import blaming
from bns.study.config.schema import StyleSection
from bns.study.design.style import Style, parse_settings

_MOST_CHARACTERS = 50_000  # of its settings, which jobs get as an argument


def resolve_style(section: StyleSection, folder: Path) -> Style:
    if section.file is None:
        return Style("", section.width, section.titles)
    with blaming("file"):
        return Style(_settings(folder / Path(section.file).expanduser()), section.width, section.titles)


def missing_font(style: Style) -> str:
    """A warning if no font that the style names is installed. Matplotlib would silently take its own."""
    if "font." not in style.settings:
        return ""
    import matplotlib
    from matplotlib.font_manager import FontProperties, findfont

    settings: Any = {**matplotlib.rcParamsDefault, **parse_settings(style.settings)}
    with matplotlib.rc_context(settings):
        try:
            findfont(FontProperties(), fallback_to_default=False, rebuild_if_missing=False)
        except ValueError:
            return "none of the fonts that it asks for is installed here, so the figures get DejaVu Sans."
    return ""


def _settings(file: Path) -> str:
    """Without its lines of comment, so that a change to those redraws nothing."""
    lines = {number: line.strip() for number, line in enumerate(read_text(file, "style file").splitlines(), 1)}
    lines = {number: line for number, line in lines.items() if line and not line.startswith("#")}
    if len(settings := "\n".join(lines.values())) > _MOST_CHARACTERS:
        raise InputError(f"{file} is past the limit of {_MOST_CHARACTERS:,} characters of settings")
    for number, line in lines.items():
        try:
            _check(line)
        except InputError as error:
            raise InputError(f"{file}, line {number}: {error}") from None
    return settings


def _check(line: str) -> None:
    """Matplotlib itself only logs a bad line, and goes on without it."""
    import matplotlib  # slow to load

    key, colon, _ = (part.strip() for part in line.partition(":"))
    if not colon:
        raise InputError("a setting needs a colon, as in `font.size: 8`.")
    if key not in matplotlib.rcParams:
        nearest = suggest(key, matplotlib.rcParams)
        remedy = nearest if nearest.startswith("Did you") else "Its manual lists them under rcParams."
        raise InputError(f"Matplotlib has no setting {key[:60]!r}. {remedy}")
    try:
        parsed = parse_settings(line)
    except ValueError as error:
        raise InputError(str(error).rstrip(".") + ".") from None
    if parsed.get("text.usetex"):
        raise InputError("with text.usetex, LaTeX would read names as commands. Choose a font by font.family instead.")
