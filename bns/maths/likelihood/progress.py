"""A line on the terminal that says how a long fit is getting on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

Progress = Callable[[str], None]
_QUIET_SECONDS = 2.0


@contextmanager
def progress_line() -> Iterator[Progress]:
    """Give a function that shows a text. Nothing is shown for a quick fit, or where stderr is no terminal."""
    with tqdm(
        bar_format="{elapsed_s:.0f} s: {desc}", delay=_QUIET_SECONDS, leave=False, disable=None, miniters=0
    ) as line:

        def show(text: str) -> None:
            line.set_description_str(text, refresh=False)
            line.update(0)

        yield show
