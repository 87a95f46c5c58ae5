"""Refuse moves, changes of unit and stale prices that look like errors, unless the user has said how to treat them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bns.errors import InputError
from bns.inference.screening.breaks import Break, breaks_in_returns, breaks_in_variance
from bns.inference.screening.moves import Move, split_ratio, suspect_moves
from bns.inference.screening.second_series import impossible_falls, moves_with_exact_variance, runs_backwards
from bns.observation.rows import Rows
from bns.observation.wording import Wording
from bns.words import listed, spell

_MOST_SHOWN = 50
_HARMLESS_SHARE, _HARMLESS_COUNT = 0.05, 10  # Fewer zero returns than either come from the price's tick size.
_STALE_RUN = 5  # This many zero returns in a row mean that the price is stale.


def rows_named(rows: Rows, keys: Sequence[str], option: str) -> np.ndarray:
    """Mark the rows that the user's dates or labels name. A date names all rows of its day, if the data span it."""
    is_named = np.zeros(len(rows), bool)
    for key in keys:
        given = spell(option, [key])
        try:
            value = float(key) if rows.dates is None else np.datetime64(key)
            if rows.dates is not None and (len(key) < len("2005-01-31") or np.isnat(value)):
                raise ValueError
        except ValueError:
            kind = "a number, since there are no dates" if rows.dates is None else "an ISO date such as 2005-01-31"
            raise InputError(f"{given} must be {kind}") from None
        own = rows.keys.astype(np.asarray(value).dtype)
        if own[0] <= value <= own[-1] and value not in own:
            raise InputError(f"{given} names no row. The next is {rows.name(int(np.searchsorted(own, value)))}.")
        is_named |= own == value
    return is_named


def without_dropped(rows: Rows, drop: Sequence[str], wording: Wording) -> tuple[Rows, str]:
    """Return the rows without the returns that the user has dropped, and a note that says so."""
    for key in () if wording.has_period else drop:
        if not rows_named(rows, [key], "drop").any():
            span = f"{rows.name(int(rows.has_start))} to {rows.name(len(rows) - 1)}"
            raise InputError(f"{spell('drop', [key])} names no row. The returns run from {span}.")
    is_dropped = rows_named(rows, drop, "drop") & ~np.isnan(rows.x)
    count = int(is_dropped.sum())
    note = f"{'One return is' if count == 1 else f'{count:,} returns are'} dropped, as given."
    rows = rows.without_returns(is_dropped)
    if rows.intraday and rows.v is not None:  # The day's variance comes from those returns too.
        within = rows.intraday.without_returns(np.isin(rows.intraday.keys, rows.keys[is_dropped]))
        rows = replace(rows, v=np.where(is_dropped, np.nan, rows.v), intraday=within)
    return rows, note


def without_zeros(rows: Rows) -> tuple[Rows, str]:
    """Leave out the returns of zero, and each one that ends a run of them, since it holds the whole run's move."""
    is_zero = rows.x == 0
    is_stale = is_zero | np.append(False, is_zero[:-1] & ~np.isnan(rows.x[1:]))
    note = f"The {is_zero.sum():,} returns of zero are left out, with the {(is_stale & ~is_zero).sum():,} after them."
    return rows.without_returns(is_stale), note


def check_zeros(rows: Rows, notes: list[str], wording: Wording) -> None:
    """Refuse many zero returns, which can make the likelihood unbounded. The message ends with the `notes`."""
    is_zero = rows.x == 0
    count, seen = int(is_zero.sum()), np.count_nonzero(~np.isnan(rows.x))
    if count in (0, seen):
        return
    edges = np.flatnonzero(np.diff(is_zero, prepend=False, append=False))
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    longest = int(lengths.argmax())
    is_frozen = lengths[longest] >= _STALE_RUN
    if not is_frozen and count <= max(_HARMLESS_SHARE * seen, _HARMLESS_COUNT):
        return
    run = f", {lengths[longest]:,} of them in a row starting {wording.place(rows.name(starts[longest]))}"
    message = (
        f"{wording.returns}: {count:,} returns ({count / seen:.1%}) are exactly zero{run if is_frozen else ''}. The "
        f"filter would take such stale prices for a variance near zero. Give {spell('zeros', 'missing')} to leave "
        f"them out, or {spell('zeros', 'real')} if the price was traded and did not move."
    )
    raise InputError(" ".join([message, *notes]))


def check_breaks(rows: Rows, accept: Sequence[str], wording: Wording) -> None:
    """Refuse a series that changes its unit, unless the user has accepted the change."""
    is_accepted, series, contrast = rows_named(rows, accept, "accept"), wording.second, "the returns do not"
    found = [] if rows.v is None else breaks_in_variance(rows.v, rows.x)
    if wording.second_is_root:
        found = [each._replace(factor=math.sqrt(each.factor)) for each in found]
    if not found:  # Returns measure their own size too roughly for more than a power of ten.
        series, contrast = wording.returns, "nothing else does"
        found = [
            each._replace(factor=10 ** round(math.log10(each.factor))) for each in breaks_in_returns(rows.x, rows.v)
        ]
    if not (found := [each for each in found if not is_accepted[each.row]]):
        return
    names = [rows.name(each.row) for each in found[:_MOST_SHOWN]]
    changes = [f"{_change(each)} {wording.place(name)}" for each, name in zip(found, names, strict=False)]
    raise InputError(
        f"{series} {listed(changes)}, while {contrast}. That looks like a change of unit, so correct the data"
        f"{_one_unit(rows, found, wording)}. If the change is real, give {spell('accept', [*accept, *names])}."
    )


def check_moves(rows: Rows, drop: Sequence[str], accept: Sequence[str], wording: Wording) -> list[str]:
    """Refuse the moves that are nearly surely errors, and return a warning on those that may be real.

    A wrong price makes two wrong returns. `rows` still holds the dropped ones, so dropping one cannot hide the other.
    """
    own = rows.intraday or rows
    if not (found := suspect_moves(own.x, own.v)):
        return []
    suspects = [row for move in found for row in move.rows]
    is_named = rows_named(rows, accept, "accept") | rows_named(rows, drop, "drop")
    is_settled = np.isin(own.keys, rows.keys[is_named])
    is_settled[suspects] |= moves_with_exact_variance(own, suspects)
    found = [move for move in found if not is_settled[list(move.rows)].all()]
    certain = [move for move in found if move.is_certain]
    if not (shown := (certain or found)[:_MOST_SHOWN]):
        return []

    def names_of(move: Move) -> list[str]:
        return list(dict.fromkeys(rows.name(int(np.searchsorted(rows.keys, own.keys[row]))) for row in move.rows))

    findings = [_finding(move, own.x[move.rows[0]], list(map(wording.place, names_of(move)))) for move in shown]
    names = list(dict.fromkeys(name for move in shown for name in names_of(move)))
    to_drop, to_accept = _remedies(names, drop, accept)
    lead = f"{wording.returns}: the price {'; it '.join(findings)}."
    if certain:
        raise InputError(f"{lead} To leave out such returns, give {to_drop}. If they are real, give {to_accept}.")
    return [f"{lead} The fit takes that for real. If it is a typo or a split, give {to_drop}."]


def check_falls(rows: Rows, drop: Sequence[str], accept: Sequence[str], wording: Wording) -> None:
    """Refuse a variance that runs backwards, or has a wrong value, which would outweigh all its true changes."""
    assert rows.v is not None
    if rows.dates is None and runs_backwards(rows.v):
        raise InputError(
            f"{wording.second} jumps down and then rises slowly, and a variance does the opposite. So the newest row "
            f"seems to be first: {wording.to_reverse}."
        )
    falls = impossible_falls(rows)
    if not len(falls := falls[~rows_named(rows, accept, "accept")[falls]][:_MOST_SHOWN]):
        return
    findings: list[str] = []
    names: list[str] = []
    for row in falls:
        factor = rows.v[row] / rows.v[row - 1]
        # The step before leads up to a value that is too high, and the step after comes back from one too low.
        is_peak = row > 1 and rows.v[row - 1] * math.sqrt(factor) > rows.v[row - 2]
        ends = [each for each in ((row - 1, row) if is_peak else (row, row + 1)) if each < len(rows)]
        change = _change(Break(row, math.sqrt(factor) if wording.second_is_root else factor))
        rise = f", after a similar rise {wording.place(rows.name(row - 1))}" if is_peak else ""
        findings.append(f"{change} {wording.place(rows.name(row))}{rise}")
        names += map(rows.name, ends)
    to_drop, to_accept = _remedies(names, drop, accept)
    raise InputError(
        f"{wording.second} {'; it '.join(findings)}. That is far beyond its other falls, as with a typo. To leave out "
        f"those steps, give {to_drop}. If they are real, give {to_accept}."
    )


def _remedies(names: list[str], drop: Sequence[str], accept: Sequence[str]) -> list[str]:
    """Spell the options drop and accept with these rows added to those that each has already."""
    given = {"drop": drop, "accept": accept}
    return [spell(option, list(dict.fromkeys([*keys, *names]))) for option, keys in given.items()]


def _finding(move: Move, size: float, places: list[str]) -> str:
    change = f"by {abs(math.expm1(size)):.0%}" if abs(size) < 1.2 else f"by a factor of {math.exp(abs(size)):.3g}"
    text = f"{'rises' if size > 0 else 'falls'} {change} {places[0]}"
    if move.kind == "reversal":
        return f"{text} and comes back {places[-1] if len(places) > 1 else 'that day'}"
    return f"{text}, as in an unadjusted {split_ratio(size)} split" if move.kind == "split" else text


def _change(found: Break) -> str:
    """Describe a change of level. A factor near a power of ten is rounded to it, since most units differ so."""
    size = max(found.factor, 1 / found.factor)
    power = 10 ** round(math.log10(size))
    rounded = power if 0.5 < size / power < 2 else float(f"{size:.2g}")
    return f"{'rises' if found.factor > 1 else 'falls'} by a factor of about {rounded:.10g}"


def _one_unit(rows: Rows, found: list[Break], wording: Wording) -> str:
    """Suggest the longest period in which the unit does not change."""
    if rows.dates is None:
        return ""
    edges = [0, *(each.row for each in found), len(rows)]
    longest = int(np.argmax(np.diff(edges)))
    first, stop = edges[longest : longest + 2]
    days = np.datetime_as_string(rows.dates[[first, stop - 1]], "D").tolist()
    return f", or keep to one unit with {wording.period(days[0] if first else '', days[1] if stop < len(rows) else '')}"
