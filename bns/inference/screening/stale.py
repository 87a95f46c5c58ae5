"""Handle returns of exactly zero, which the filter would take for a variance near zero."""

import numpy as np

from bns.errors import InputError
from bns.observation.rows import Rows
from bns.observation.spelling import Spelling
from bns.words import spell

_MOST_SHARE, _FEWEST = 0.05, 10  # Fewer zeros than either come from a price's ticks, and do no harm.
_STALE_RUN = 5  # steps


def without_zeros(rows: Rows) -> tuple[Rows, str]:
    """Leave out the returns of zero, and each one that ends a run of them, since it holds the whole run's move."""
    is_zero = rows.x == 0
    is_stale = is_zero | np.append(False, is_zero[:-1] & ~np.isnan(rows.x[1:]))
    note = f"The {is_zero.sum():,} returns of zero are left out, with the {(is_stale & ~is_zero).sum():,} after them."
    return rows.without_returns(is_stale), note


def check_zeros(rows: Rows, notes: list[str], spelling: Spelling) -> None:
    """Refuse many zeros, since they can make the likelihood unbounded. The `notes` on the rows go into the message."""
    is_zero = rows.x == 0
    count, seen = int(is_zero.sum()), np.count_nonzero(~np.isnan(rows.x))
    if count in (0, seen):
        return
    edges = np.flatnonzero(np.diff(is_zero, prepend=False, append=False))
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    longest = int(lengths.argmax())
    is_frozen = lengths[longest] >= _STALE_RUN
    if not is_frozen and count <= max(_MOST_SHARE * seen, _FEWEST):
        return
    run = f", {lengths[longest]:,} of them in a row starting {spelling.place(rows.name(starts[longest]))}"
    message = (
        f"{spelling.returns}: {count:,} returns ({count / seen:.1%}) are exactly zero{run if is_frozen else ''}. The "
        f"filter would take such stale prices for a variance near zero. Give {spell('zeros', 'missing')} to leave "
        f"them out, or {spell('zeros', 'real')} if the price was traded and did not move."
    )
    raise InputError(" ".join([message, *notes]))
