"""Parse a column of text as dates. The column as a whole decides whether the day or the month comes first."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from bns.errors import InputError
from bns.words import spell

_MONTH_NAMES = (  # English, German, French, Spanish, Italian, Portuguese, Dutch and Polish
    "january januar janner janvier enero gennaio janeiro januari stycznia",
    "february februar fevrier febrero febbraio fevereiro februari lutego",
    "march marz maerz mrz mars marzo marco maart mrt marca",
    "april avril abril aprile kwietnia",
    "may mai mayo maggio maio mei maja",
    "june juni juin junio giugno junho czerwca",
    "july juli juillet julio luglio julho lipca",
    "august aout agosto augustus sierpnia",
    "september septembre septiembre settembre setembro wrzesnia",
    "october oktober octobre octubre ottobre outubro pazdziernika",
    "november novembre noviembre novembro listopada",
    "december dezember decembre diciembre dicembre dezembro grudnia",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLERS = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|de|of|r|[年月日년월일]")
_TIME = re.compile(
    r"(?:(?:^|[T\s,_]+)(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?|(?<=\d{4})[T\s](?P<compact>\d{6}))"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>z|(?:utc|gmt)?[-+]\d\d(?::?\d\d)?|[a-z]{2,4})?$",
    re.IGNORECASE,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
_ISO_WITH_ZONE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?[-+]\d\d:\d\d")
_DAY_COUNT = re.compile(r"-?\d{1,5}([.,]\d*)?")
_GROUPED = re.compile(r"\d{1,3}([,.'\s])\d{3}(\1\d{3})+")
_ORDERS = ("dmy", "mdy", "ymd")
_EXCEL_DAYS, _UNIX_SECONDS = (10_000, 80_000), (1e8, 1e10)
_LAST_LIKELY_DAY = np.datetime64("2045-01-01")
# Each program's day 0. They fall on three different days of the week.
EXCEL, R, STATA = "1899-12-30", "1970-01-01", "1960-01-01"
_PROGRAMS = {"excel": EXCEL, "r": R, "stata": STATA}  # by the value of --date-order
_YYYYMM = re.compile(r"((?:1[789]|2\d)\d\d)(0[1-9]|1[0-2])(?:\.0*)?")
Where = Callable[[int], str]  # It names the place of a cell in messages, given its position.


class Timestamps(NamedTuple):
    """The parsed dates and times of a column."""

    local: np.ndarray  # in local time
    offset: np.ndarray | None = None  # from UTC, where the file gives one
    are_months: bool = False  # Each then stands for a whole month, and has its first day.
    may_count_rows: bool = False  # They were bare numbers that go up by one.

    @property
    def instants(self) -> np.ndarray:
        """The times in UTC, or the local ones if the file gives no offset."""
        return self.local if self.offset is None else self.local - self.offset

    @property
    def has_times(self) -> bool:
        return bool((self.local != self.local.astype("datetime64[D]")).any())


@lru_cache(maxsize=1 << 12)  # The first rows are judged several times.
def looks_like_date(text: str, *, numbers_too: bool = False) -> bool:
    """Tell whether the text has the form of a date, valid or not. With `numbers_too`, a count of time has it too."""
    if re.fullmatch(r"\d+([.,]\d*)?", text) or _GROUPED.fullmatch(text):
        return bool(re.fullmatch(r"(1[789]|2\d)\d\d[01]\d[0-3]\d", text)) or (
            numbers_too and _from_number(text) is not None
        )
    return _fields(_TIME.sub("", text)) is not None


def looks_like_time(text: str) -> bool:
    return _TIME.fullmatch(text) is not None


def unix_seconds(text: str) -> float | None:
    """Return the seconds since 1970, if the text counts them or their thousandths, millionths or billionths."""
    if _GROUPED.fullmatch(text):  # as a spreadsheet shows it
        text = re.sub(r"\D", "", text)
    if not re.fullmatch(r"\d{9,19}([.,]\d*)?", text):
        return None
    scaled = (float(text.replace(",", ".")) / 1000**k for k in range(4))
    return next((seconds for seconds in scaled if _UNIX_SECONDS[0] <= seconds < _UNIX_SECONDS[1]), None)


def epoch_by_weekdays(texts: Sequence[str]) -> str | None:
    """Return the day 0 under which these numbers count days from Monday to Friday, if there is one."""
    if not all(map(_DAY_COUNT.fullmatch, texts)):
        return None
    counts = np.unique(np.floor(_floats(texts))).astype("timedelta64[D]")
    if len(counts) < 15 or np.median(np.diff(counts)) != np.timedelta64(1, "D"):
        return None
    return next(
        (day for day in _likely_epochs(counts) if np.is_busday(np.datetime64(day) + counts).mean() > 0.98), None
    )


def parse_dates(texts: Sequence[str], where: Where, order: str | None, epoch: str = EXCEL) -> Timestamps:
    """Parse dates, or refuse ambiguous ones. `epoch` is the day 0 of the program that wrote the file."""
    if stamps := _iso_dates(texts) or _counted_days(texts, where, _PROGRAMS.get(order or ""), epoch):
        return stamps
    order = order if order in _ORDERS else None
    days, seconds, offsets = [], np.zeros(len(texts)), np.full(len(texts), np.nan)
    for row, text in enumerate(texts):
        day = text
        if match := _TIME.search(text):
            day, (seconds[row], offsets[row]) = text[: match.start()], _clock(match)
        elif counted := _from_number(text):
            day, seconds[row], offsets[row] = counted
        days.append(day)
    if np.isnan(seconds).any():
        row = int(np.isnan(seconds).argmax())
        raise InputError(f"{where(row)}: {texts[row][:40]!r} has no valid time of day")
    codes, distinct = pd.factorize(np.array(days, dtype=object))
    rows = np.unique(codes, return_index=True)[1]
    calendar = _calendar_days(list(distinct), lambda i: f"{where(rows[i])}: {texts[rows[i]][:40]!r}", order)
    local = calendar[codes] + np.round(seconds * 1e6).astype("timedelta64[us]")
    offset = None if np.isnan(offsets).any() else offsets.astype("timedelta64[s]")
    return Timestamps(local, offset, all(map(_names_no_day, texts)))


def month_number(text: str) -> int | None:
    """Return the number of months since the year 0, if the text has the form YYYYMM."""
    match = _YYYYMM.fullmatch(text)
    return 12 * int(match[1]) + int(match[2]) if match else None


def _names_no_day(text: str) -> bool:
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1 and len(numbers[0]) == 4:  # The month is a word.
        return True
    return bool(_YYYYMM.fullmatch(text) or re.fullmatch(r"\d{4}[-/Mm ]\d\d?", text))


def _iso_dates(texts: Sequence[str]) -> Timestamps | None:
    """Parse the dates quickly if all have the ISO form."""
    offset = None
    if all(map(_ISO_WITH_ZONE.fullmatch, texts)):
        codes, zones = pd.factorize(np.array([text[-6:] for text in texts], dtype=object))
        offset = np.array([_offset(zone) for zone in zones]).astype("timedelta64[s]")[codes]
        texts = [text[:-6] for text in texts]
    elif not all(map(_ISO.fullmatch, texts)):
        return None
    local = pd.to_datetime(pd.Index(texts, dtype=object), format="ISO8601", errors="coerce")
    return None if local.hasnans else Timestamps(local.as_unit("us").to_numpy(), offset)


def _counted_days(texts: Sequence[str], where: Where, named: str | None, own: str) -> Timestamps | None:
    """Read dates that are numbers of days. --date-order, the weekends or the file's format tell which is day 0."""
    if not all(map(_DAY_COUNT.fullmatch, texts)):
        return None
    numbers = _floats(texts)
    counts = np.round(numbers * 86_400).astype("timedelta64[s]")
    if not (epoch := named or epoch_by_weekdays(texts)):
        if numbers.min() < _EXCEL_DAYS[0] or numbers.max() >= _EXCEL_DAYS[1]:
            return None
        likely = _likely_epochs(counts)
        epoch = own if own in likely else EXCEL
        if epoch == EXCEL and len(likely) > 1:
            choices = [
                f"{spell('date_order', program)} for {(np.datetime64(day) + counts[0]).astype('datetime64[D]')}"
                for program, day in _PROGRAMS.items()
                if day in likely
            ]
            raise InputError(
                f"{where(0)}: {texts[0]} is a number of days, and programs count them from different dates. "
                f"Give {', or '.join(choices)}."
            )
    counts_rows = named is None and bool((np.diff(numbers) == 1).all())
    return Timestamps((np.datetime64(epoch) + counts).astype("datetime64[us]"), may_count_rows=counts_rows)


def _floats(texts: Sequence[str]) -> np.ndarray:
    return np.array([float(text.replace(",", ".")) for text in texts])


def _likely_epochs(counts: np.ndarray) -> list[str]:
    return [day for day in _PROGRAMS.values() if day == EXCEL or np.datetime64(day) + counts.max() < _LAST_LIKELY_DAY]


def _clock(match: re.Match[str]) -> tuple[float, float]:
    """Return the seconds since midnight of a time of day, and the seconds of its offset from UTC."""
    parts = re.findall("..", match["compact"]) if match["compact"] else (match["h"], match["m"], match["s"] or "0")
    hour, minute, second = (float(part.replace(",", ".")) for part in parts)
    valid = (hour < 24 or (hour, minute, second) == (24, 0, 0)) and minute < 60 and second < 61
    if match["half"]:
        hour = hour % 12 + (12 if match["half"][0] in "pP" else 0)
    return 3600 * hour + 60 * minute + second if valid else np.nan, _offset((match["zone"] or "").lower())


def _offset(zone: str) -> float:
    if signed := re.search(r"([-+])(\d\d):?(\d\d)?", zone):
        return float(f"{signed[1]}1") * (3600 * int(signed[2]) + 60 * int(signed[3] or 0))
    return 0.0 if zone in ("z", "utc", "gmt") else np.nan


def _from_number(text: str) -> tuple[str, float, float] | None:
    """Return the day, second and offset of YYYYMM, YYYYMMDDhhmm[ss], a spreadsheet's day number, or a Unix time."""
    if _GROUPED.fullmatch(text):
        text = re.sub(r"\D", "", text)
    if not re.fullmatch(r"\d{5,19}([.,]\d*)?", text):
        return None
    if match := _YYYYMM.fullmatch(text):
        return f"{match[1]}-{match[2]}-01", 0, np.nan
    if match := re.fullmatch(r"((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)([0-2]\d)([0-5]\d)([0-5]\d)?", text):
        return match[1], 3600 * int(match[2]) + 60 * int(match[3]) + int(match[4] or 0), np.nan
    seconds, offset = unix_seconds(text), 0.0
    if _EXCEL_DAYS[0] <= (number := float(text.replace(",", "."))) < _EXCEL_DAYS[1]:
        seconds, offset = round((number - 25_569) * 86_400), np.nan
    return None if seconds is None else (str(np.datetime64(int(seconds // 86_400), "D")), seconds % 86_400, offset)


def _fields(text: str) -> tuple[tuple[str, ...], str] | None:
    """Return the three numbers of a date, and their order if this date alone shows it."""
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(\.0*)?", text):
        return match.groups()[:3], "ymd"
    if match := re.fullmatch(r"(\d{4})[-/Mm](\d\d)", text) or re.fullmatch(r"(\d{4}) (\d\d?)", text):
        return (*match.groups(), "1"), "ymd"
    plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.lower())))
    tokens = [token for token in re.findall(r"\d+|[^\W\d_]+", plain) if not _FILLERS.fullmatch(token)]
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    lengths = sorted(map(len, numbers))
    if len(words) == 1 and words[0] in _MONTHS and lengths in ([4], [1, 2], [2, 2], [1, 4], [2, 4]):
        day, year = ("1", *numbers)[-2:] if len(numbers[0]) < 4 or len(numbers) == 1 else numbers[::-1]
        return (year, str(_MONTHS[words[0]]), day), "ymd"
    if words or len(numbers) != 3 or lengths[1] > 2 or lengths[2] not in (2, 4) or len(numbers[1]) > 2 or ":" in text:
        return None
    return tuple(numbers), "ymd" if len(numbers[0]) == 4 else ""


def _calendar_days(texts: list[str], shown: Where, chosen: str | None) -> np.ndarray:
    fields = []
    for i, text in enumerate(texts):
        if not text:
            raise InputError(f"{shown(i)} is no date, but the row has a value. Add its date, or remove the row.")
        if (found := _fields(text)) is None:
            raise InputError(f"{shown(i)} is not a date that bns can read. Write dates as YYYY-MM-DD.")
        fields.append(found)
    readings = {order: _read_as(fields, order) for order in ([chosen] if chosen else _ORDERS)}
    valid = {order: days for order, days in readings.items() if not np.isnat(days).any()}
    if not valid:
        raise _no_reading(readings, shown, chosen)
    # With years of two digits, most dates can also be read backwards. A sorted file shows which way they go.
    in_order = {order: days for order, days in valid.items() if len(set(np.diff(days) > np.timedelta64(0))) == 1}
    if "ymd" in valid and in_order:
        valid = in_order if "ymd" in in_order else {order: days for order, days in valid.items() if order != "ymd"}
    (first, days), *others = valid.items()
    for order, other in others:
        if (differs := days != other).any():
            i = int(differs.argmax())
            raise InputError(
                f"{shown(i)} is ambiguous: it may be {days[i]} or {other[i]}, and no other row tells whether the day, "
                f"month or year comes first. Give {spell('date_order', first)} or {spell('date_order', order)}."
            )
    return days


def _read_as(fields: list[tuple[tuple[str, ...], str]], order: str) -> np.ndarray:
    """Return the dates under one order of day, month and year, with NaT where that gives no valid date."""
    parts = [[numbers[(own or order).index(part)] for part in "ymd"] for numbers, own in fields]
    year, month, day = np.array(parts, dtype=np.int64).T
    digits = np.array([len(each[0]) for each in parts])
    if (short := digits == 2).any():
        # The series starts after the longest run of absent years, and ends by 2068, as POSIX has it.
        years = np.unique(year[short])
        last = years[np.argmax(np.diff(years, append=years[0] + 100))]
        century = 2000 if last <= 68 else 1900
        year[short] += np.where(year[short] > last, century - 100, century)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid = (digits > 1) & (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(valid, days, np.datetime64("NaT", "D"))


def _no_reading(readings: dict[str, np.ndarray], shown: Where, chosen: str | None) -> InputError:
    never = np.logical_and.reduce([np.isnat(days) for days in readings.values()])
    if never.any():
        in_order = f" with {spell('date_order', chosen)}" if chosen else ""
        return InputError(f"{shown(int(never.argmax()))} is not a valid date{in_order}")
    month_first, day_first = (shown(int(np.isnat(readings[order]).argmax())) for order in ("dmy", "mdy"))
    return InputError(f"{day_first} cannot have the month first, and {month_first} cannot have the day first.")
