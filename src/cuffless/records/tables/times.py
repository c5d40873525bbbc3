"""A column of times as seconds: plain numbers in a stated unit, clock times, or dates with times."""

import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError
from cuffless.records.tables.header import fold, split_unit, words_of
from cuffless.records.tables.values import MISSING, locate, parse_numbers

DAY_S = 86_400
_UNITS = {
    r"s|secs?|seconds?": 1.0,
    r"ms|msecs?|millis|millisecs?|milliseconds?": 1e-3,
    r"[uμ]s|[uμ]secs?|micros|microsecs?|microseconds?": 1e-6,
    r"ns|nanos|nanoseconds?": 1e-9,
    r"mins?|minutes?": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"days?": float(DAY_S),
}
_TIME_KINDS = "elapsed|rel|relative|unix|epoch|sample|sensor|phone|system|device|local|utc|date|clock"
_TIME_NAME = re.compile(
    rf"t|ts|({_TIME_KINDS})?"
    r"(time|times|timestamps?)(anddate|ofday|elapsed|utc)?|elapsed|clock|date|zeit|temps|tiempo|tempo|tijd"
    r"|tm|时间|時間|시간|время|secs?|seconds|ms|millis|milliseconds|micros|microseconds|minutes"
)
_TIME_WORD = re.compile(
    rf"(?:{_TIME_KINDS})?(?:time|times|timestamps?)(?P<unit>(?:milli|micro|nano)?sec(?:ond)?s?|[mun]s|millis)?"
    r"|t|ts|elapsed|clock|zeit|temps|tiempo|tijd"
)
# Words that make a time a measurement or a fact about the file, and not the row's place in the recording.
_NOT_THE_CLOCK = re.compile(
    r"transit|arrival|ejection|rise|crest|reaction|remaining|delay|lag|latency|interval|delta|diff(erence)?|step"
    r"|duration|period|zone|format|unit|base|constant|wave|amplitude|peaks?|onset|rr|ibi|qt|ptt|pat"
)
# Only the abbreviations that name one zone. BST, CST and IST each name several.
_ZONE_HOURS = {
    **{
        "Z": 0,
        "UTC": 0,
        "GMT": 0,
        "WET": 0,
        "WEST": 1,
        "CET": 1,
        "CEST": 2,
        "MEZ": 1,
        "MESZ": 2,
        "EET": 2,
        "EEST": 3,
    },
    **{
        "EST": -5,
        "EDT": -4,
        "MST": -7,
        "MDT": -6,
        "PST": -8,
        "PDT": -7,
        "JST": 9,
        "KST": 9,
        "AEST": 10,
        "AEDT": 11,
    },
}
UNIX_S = (9.4e8, 4.2e9)  # A Unix time of this century shows its unit by its size.
_CLOCK = (
    r"^\[?(?P<before>.*?[ T_,])??(?:(?P<hours>\d+):)?(?P<minutes>\d+):(?P<seconds>\d\d?)"
    r"(?:[.,:](?P<fraction>\d+))?"
    r" ?(?P<half>[AaPp][Mm])? ?(?P<zone>(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?|[-+]\d\d(?::?\d\d)?|"
    rf"{'|'.join(_ZONE_HOURS)})?(?P<after> [^:\]]+)?\]?$"
)
_DOTTED_HALF = r"(?i)([ap])\. ?m\.?"


class Times(NamedTuple):
    """Seconds, NaN where a cell is empty or `bad`.

    `kind` is `clock` (since 1970, or since midnight), `short` (two fields, read as minutes and seconds),
    `stated` (numbers in a known unit) or `bare` (numbers without one, left as they are).
    `utc_offset` is that of the first row, on whose clock all are. `swapped` has the seconds with day and month
    swapped, where the dates allow both readings.
    """

    seconds: NDArray[np.float64]
    kind: str
    bad: NDArray[np.bool_]
    utc_offset: float | None = None
    swapped: NDArray[np.float64] | None = None


def is_time_name(name: str) -> bool:
    bare = fold(split_unit(name)[0])
    return bool(_TIME_NAME.fullmatch(bare) or re.fullmatch(r"time(stamp)?(s|secs?|ms|us|ns)", bare))


def may_be_time_name(name: str) -> bool:
    """Whether a word of the name says time, as in `Dev_Timestamp_Unix_CAL`. The values must bear it out."""
    words = words_of(split_unit(name)[0])
    # With a number, a lone letter is a channel, such as the temperature T1.
    words = [word for word in words if len(word) > 1 or not any(map(str.isdecimal, words))]
    plain = any(map(_TIME_WORD.fullmatch, words)) and not any(map(_NOT_THE_CLOCK.fullmatch, words))
    return plain or is_time_name(name)


def seconds_in_unit(unit: str, column: str = "") -> float | None:
    """Seconds in a unit of time. It may be a word of the column's name, as in `RelativeTimeMilliseconds`."""
    spellings = [fold(unit), fold(re.sub(r"(?i)^time(stamp)?", "", column))]
    # A lone letter within a name is more likely a label than seconds or hours.
    words = words_of(re.sub(r"(?i)(milli|micro|nano)[ _]?s", lambda found: f" {found[1].lower()}s", column))
    spellings += [word for word in reversed(words) if len(word) > 1 and word not in ("day", "hr")]
    # In one case throughout, as in `relativetimemilliseconds`, the words run together.
    spellings += [found["unit"] or "" for found in map(_TIME_WORD.fullmatch, words_of(column)) if found]
    factors = (f for text in spellings for pattern, f in _UNITS.items() if re.fullmatch(pattern, text))
    return next(factors, None)


def holds_clock_times(table: pd.DataFrame, column: str) -> bool:
    cells = table[column].iloc[:200].dropna()
    if cells.dtype.kind in "mM":
        return True
    return cells.dtype.kind not in "fiub" and cells.astype(str).str.contains(r"\d:\d\d").mean() > 0.5


def parse_times(table: pd.DataFrame, column: str) -> Times:
    cells = table[column]
    if cells.dtype.kind in "mM":
        origin = pd.Timedelta(0) if cells.dtype.kind == "m" else pd.Timestamp(0, tz=cells.dt.tz)
        seconds = (cells - origin).dt.total_seconds().to_numpy(np.float64, na_value=np.nan)
        zoned = cells.dtype.kind == "M" and cells.dt.tz and cells.notna().any()
        offset = cells.dropna().iloc[0].utcoffset().total_seconds() if zoned else None
        return Times(seconds + (offset or 0), "clock", np.zeros(len(cells), bool), offset)
    if holds_clock_times(table, column):
        return _parse_clock(table, column)
    numbers, bad = parse_numbers(table, column)
    known = numbers[np.isfinite(numbers)]
    middle = np.median(known[:: 1 + len(known) // 1000]) if len(known) else 0.0
    stated = seconds_in_unit(table.attrs["units"].get(column, ""), column)
    with np.errstate(over="ignore"):
        for factor in [stated] if stated else (1, 1e-3, 1e-6, 1e-9):
            if UNIX_S[0] < middle * factor < UNIX_S[1]:
                return Times(numbers * factor, "stated", bad, 0.0)
        return Times(numbers * (stated or 1), "stated" if stated else "bare", bad)


def _parse_clock(table: pd.DataFrame, column: str) -> Times:
    cells = pa.array(table[column].astype("string[pyarrow]").fillna(""))
    if not pc.all(pc.string_is_ascii(cells)).as_py():  # Phones put a narrow space before AM.
        cells = pc.utf8_normalize(cells, "NFKC")
    if pc.any(pc.match_substring_regex(cells.slice(0, 200), _DOTTED_HALF)).as_py():
        cells = pc.replace_substring_regex(cells, _DOTTED_HALF, r"\1m")
    parts = pc.extract_regex(cells, _CLOCK)

    def text(field: str) -> pa.Array:
        return pc.struct_field(parts, field).fill_null("")

    def number(digits: pa.Array) -> NDArray[np.float64]:
        digits = pc.if_else(pc.equal(digits, ""), "0", digits)
        return pc.cast(digits, pa.float64()).to_numpy(zero_copy_only=False)

    hours, minutes, seconds = (number(text(field)) for field in ("hours", "minutes", "seconds"))
    fraction = number(text("fraction")) * 0.1 ** pc.utf8_length(text("fraction")).to_numpy()
    half = pc.utf8_lower(text("half"))
    dates = pc.utf8_trim(
        pc.coalesce(pc.if_else(pc.equal(text("before"), ""), None, text("before")), text("after")), " T_,-–"
    )
    has_hours, has_half, has_date = (
        pc.not_equal(field, "").to_numpy(zero_copy_only=False) for field in (text("hours"), half, dates)
    )
    # Beside a date or AM, two fields are hours and minutes.
    shifted = ~has_hours & (has_half | has_date)
    hours, minutes, seconds = np.where(shifted, (minutes, seconds, 0 * seconds), (hours, minutes, seconds))
    afternoon = pc.equal(half, "pm").to_numpy(zero_copy_only=False)
    total = np.where(has_half, hours % 12 + 12 * afternoon, hours) * 3600 + minutes * 60 + seconds + fraction
    offset, changes = _zones(text("zone"))
    total[parts.is_null().to_numpy(zero_copy_only=False)] = np.nan
    total, *others = (total + days * DAY_S - changes for days in _days(dates, table, column))
    empty = pc.is_in(pc.utf8_lower(cells), pa.array(sorted(MISSING), cells.type)).to_numpy(
        zero_copy_only=False
    )
    kind = "clock" if (has_hours | shifted).any() else "short"
    offset = 0.0 if offset is None and "utc" in words_of(column) else offset
    return Times(total, kind, np.isnan(total) & ~empty, offset, next(iter(others), None))


def _distinct(cells: pa.Array) -> tuple[list[str], NDArray]:
    values = pc.unique(cells)
    return values.to_pylist(), pc.index_in(cells, values).to_numpy()


def _days(dates: pa.Array, table: pd.DataFrame, column: str) -> list[NDArray[np.float64]]:
    """Days since 1970, with the day first and with the month first. The order that keeps them closer together leads."""
    spellings, which = _distinct(dates)
    readings = []
    for day_first in (True, False):
        with warnings.catch_warnings(action="ignore"):
            days = np.array([_day(spelling, day_first) for spelling in spellings])
        if np.isfinite(days).any():
            dated = days[np.abs(days) > 0]
            readings.append((np.isnan(days).sum(), np.ptp(dated) if len(dated) else 0, days))
    if not readings:
        first = int(which.argmin())
        raise CufflessError(
            f"{locate(table, table.index[first])}: cannot read the date in '{table[column].iloc[first]}'. "
            "Write it as 2024-01-31 14:05:00."
        )
    best, *others = sorted(readings, key=lambda reading: reading[:2])
    differing = [
        days for unread, _, days in others if unread == best[0] and not np.array_equal(days, best[2])
    ]
    return [days[which] for days in (best[2], *differing)]


def _day(spelling: str, day_first: bool) -> float:
    if not spelling:
        return 0
    if elapsed := re.fullmatch(r"(\d+) days?", spelling):
        return float(elapsed[1])
    try:
        day = pd.to_datetime(spelling, dayfirst=day_first and not re.match(r"\d{4}", spelling))
        return (day - pd.Timestamp(0).as_unit("s")).days
    except (ValueError, OverflowError, TypeError):
        return np.nan


def _zones(zones: pa.Array) -> tuple[float | None, NDArray[np.float64]]:
    """The first offset from UTC, and each row's against it, as after a change to summer time."""
    spellings, which = _distinct(zones)
    offsets = np.array([_utc_offset(zone) for zone in spellings])
    first = next((float(offset) for offset in offsets if np.isfinite(offset)), None)
    return first, np.nan_to_num(offsets - (first or 0))[which]


def _utc_offset(zone: str) -> float:
    if found := re.search(r"([-+])(\d\d??):?(\d\d)?$", zone):
        return int(f"{found[1]}1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60)
    return 3600 * _ZONE_HOURS.get(zone, np.nan)
