"""Which of a table's columns give the time, and for which of its signals."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.common.errors import CufflessError, abridge
from cuffless.records.channels import conventional_role
from cuffless.records.formats.clock_faults import (
    count_samples,
    fit_bursts,
    fit_coarse,
    unwrap,
    without_strays,
)
from cuffless.records.formats.timebase import Timebase, fit_timebase
from cuffless.records.record import MAX_RATE_HZ, MIN_RATE_HZ
from cuffless.records.tables.header import fold, split_unit, words_of
from cuffless.records.tables.times import (
    DAY_S,
    holds_clock_times,
    is_time_name,
    may_be_time_name,
    parse_times,
)
from cuffless.records.tables.values import locate, not_a_number, parse_numbers

RATE_NAME = r"fs|sr|srate|sfreq|sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)"
GIVE_RATE = "give the rate as fs (such as --fs 125, or dataset.fs=125)"
MAX_BAD_CELLS = 0.01
_COUNTER = re.compile(r"samples?(number|index|no)?|index|n|counter")
_ANY_COUNTER = re.compile(rf"{_COUNTER.pattern}|(sample)?count(er)?|n?seq(uence)?")  # These may run round.
_MAX_IDLE_LINES = 10


class Clock(NamedTuple):
    """The rows' places in time, and the first row's time as `Record` keeps it."""

    timebase: Timebase
    start_clock: float | None = None
    start_time: float | None = None
    utc_offset: float | None = None
    changes: tuple[tuple[float, float], ...] = ()


def time_columns(table: pd.DataFrame, others: Sequence[str]) -> list[str]:
    return [name for name in others if may_be_time_name(name) or holds_clock_times(table, name)]


def share_out(table: pd.DataFrame, times: list[str], signals: list[str]) -> dict[tuple[str, ...], list[str]]:
    """The signals that each set of time columns serves. A name tells whose a column is, or else its place."""
    columns = list(table.columns)
    named = {signal: _named_after(signal, times) for signal in signals}
    # A column that is nobody's by name, and seldom filled, marks events.
    free = [
        name
        for name in times
        if not any(name in clocks for clocks in named.values())
        and (is_time_name(name) or table[name].notna().mean() > 0.05)
    ]
    served: dict[tuple[str, ...], list[str]] = {}
    for signal in signals:
        clocks = named[signal] or _standing_by(signal, free or times, columns)
        served.setdefault(tuple(clocks), []).append(signal)
    # Seconds here and a wall clock there are two readings of the same rows.
    kinds = {holds_clock_times(table, clocks[0]) for clocks in served if clocks}
    if not any(named.values()) and (len(served) == 1 or len(kinds) > 1):
        return {tuple(times): signals}
    return served


def _named_after(signal: str, times: list[str]) -> list[str]:
    """The time columns that share most words with the signal, as ecg_time, or a device's name, does."""

    def words(name: str) -> set[str]:
        bare, unit = split_unit(name)
        role = conventional_role(re.sub(r"(?i)time(stamps?)?|(?<![a-z])ts?(?![a-z])", " ", name))
        return {
            *words_of(bare),
            *([unit.lower()] if conventional_role(unit) else []),
            *(role[:1] if role else ()),
        }

    if len(times) < 2:
        return []
    common = set.intersection(*map(words, times))
    shared = {name: len(words(name) & words(signal) - common) for name in times}
    return [name for name in times if shared[name] == max(shared.values()) > 0]


def _standing_by(signal: str, times: list[str], columns: list[str]) -> list[str]:
    """The nearest run of time columns before the signal, or after it in a table that ends with one."""
    if times and columns[-1] in times and columns[0] not in times:
        columns = columns[::-1]
    run: list[str] = []
    for name in reversed(columns[: columns.index(signal)]):
        if name in times:
            run.insert(0, name)
        elif run:
            break
    return run or times


def find_clock(
    table: pd.DataFrame,
    times: Sequence[str],
    others: list[str],
    values: list[NDArray],
    given: float | None,
    exact_gaps: bool,
) -> Clock:
    """From the best of the columns `times`, or else from the rate. `others` are all that are no signals."""
    counters = [name for name in others if given and _COUNTER.fullmatch(fold(name))]
    plain_first = sorted(times, key=lambda name: not (is_time_name(name) or holds_clock_times(table, name)))
    found, errors = [], []
    for name in plain_first[:6] or counters[:1]:
        try:
            found.append(_fit_column(table, name, values, given, exact_gaps))
        except CufflessError as error:
            errors.append(error)
    if found:
        best = min(found, key=lambda clock: len(clock.timebase.notes))
        wall = next((clock for clock in (best, *found) if clock.start_clock is not None), best)
        starts = (clock.start_time for clock in (best, *found) if clock.start_time is not None)
        return wall._replace(timebase=best.timebase, start_time=next(starts, None))
    unnamed = _rising_columns(table, [name for name in others if name not in times])
    if given is None:
        raise _no_rate(table, errors, unnamed)
    notes = []
    if errors and times:
        notes.append(
            f"The column {times[0]} gives no rate. The rows were taken as {given:g} Hz, without gaps."
        )
    elif unnamed and not table.attrs.get("rate"):
        notes.append(
            f"The rows were taken as {given:g} Hz, without gaps. If '{unnamed[0]}' is their time, call it 'time (s)'."
        )
    # Without times, a few empty lines are layout, and many in a row are missing samples.
    steps = np.diff(table.index, prepend=table.index[0] - 1)
    if (long := steps > _MAX_IDLE_LINES + 1).any():
        notes.append(f"{(steps[long] - 1).sum()} empty rows, in long runs, were taken as missing samples.")
    return Clock(Timebase(given, np.arange(len(table)), np.cumsum(np.where(long, steps, 1)) - 1, notes))


def _no_rate(table: pd.DataFrame, errors: list[CufflessError], unnamed: list[str]) -> CufflessError:
    if errors:
        return CufflessError(f"{errors[0]} Correct the column, or {GIVE_RATE}.")
    if unnamed:
        return CufflessError(
            f"{table.attrs['path']} has no column named as a time, but {abridge(map(repr, unnamed), 3)} rises "
            "steadily and may be one. If so, name it with its unit, as 'time (s)' or 'time (ms)'."
        )
    return CufflessError(
        f"{table.attrs['path']} states no sampling rate and has no time column. "
        f"Add a column called 'time (s)', or {GIVE_RATE}."
    )


def _rising_columns(table: pd.DataFrame, names: list[str]) -> list[str]:
    """Those that look like times by their values. One that only counts the rows tells no rate."""

    def rises(name: str) -> bool:
        try:
            numbers = parse_numbers(table.iloc[:2000], name)[0]
        except CufflessError:
            return False
        steps = np.diff(numbers[np.abs(numbers) < 1e20])
        counts = (steps == 1).all() and not numbers[0] > 1
        return (
            len(steps) > 10 and bool(np.mean(steps > 0) > 0.1 and np.mean(steps < 0) < 0.002) and not counts
        )

    return [name for name in names[:50] if not _COUNTER.fullmatch(fold(name)) and rises(name)]


def stated_rate(table: pd.DataFrame, others: list[str]) -> float | None:
    """A rate in the lines above the header, or in a column of its own."""
    if table.attrs.get("rate"):
        return table.attrs["rate"]
    for name in others:
        if re.fullmatch(RATE_NAME, split_unit(name)[0], re.IGNORECASE):
            rates = parse_numbers(table, name)[0]
            if len(rates := np.unique(rates[rates > 0])) == 1:
                return float(rates[0])
    pattern = rf"(?i)\b(?:{RATE_NAME})\b\W*(k?hz)?\W*?(\d+(?:\.\d+|,\d{{1,2}}\b)?)(?![.,]?\d) ?(k?hz)?"
    stated = {
        float(number.replace(",", ".")) * (1000 if "k" in (before + after).lower() else 1)
        for before, number, after in re.findall(pattern, table.attrs["title"])
    }
    return (stated.pop() or None) if len(stated) == 1 else None


def _fit_column(
    table: pd.DataFrame, name: str, values: list[NDArray], given: float | None, exact_gaps: bool
) -> Clock:
    times = parse_times(table, name)
    if times.bad.sum() > 1 + MAX_BAD_CELLS * len(table):
        raise not_a_number(table, name, times.bad)
    seconds, strays = without_strays(times.seconds)
    seconds, changes, notes = unwrap(times._replace(seconds=seconds))
    if len(strays):
        notes.append(
            f"These rows have a stray time, and were placed by their neighbours: {table.attrs['place']} "
            f"{abridge(table.index[strays])}."
        )
    known = seconds[np.abs(seconds) < 1e20]
    if times.kind == "bare" and given and len(known) > 1 and (steps := np.abs(np.diff(known))).any():
        # With the rate known, the unit of the times follows: seconds, a part of one, samples, minutes or hours.
        step = steps[steps <= 3 * np.median(steps[steps > 0])].mean()
        units = (1, 1e-3, 1e-6, 1e-9, 1 / given, 60, 3600)
        seconds = seconds * next((unit for unit in units if 0.9 < step * unit * given < 1.1), 1)
    rate = table.attrs.get("rate")
    timebase, start = _fit_stamps(table, name, seconds, values, given, exact_gaps)
    timebase.notes.extend(notes)
    if not MIN_RATE_HZ <= timebase.fs <= MAX_RATE_HZ:
        limit = (
            "a trend and not a waveform" if timebase.fs < MIN_RATE_HZ else f"past {MAX_RATE_HZ} Hz, the limit"
        )
        advice = f" If it is not in seconds, state its unit as in '{name} (ms)'." * (times.kind == "bare")
        message = f"{table.attrs['path']}: the column '{name}' gives {timebase.fs:.5g} Hz, which is {limit}."
        raise CufflessError(message + advice)
    if rate and not 0.9 < timebase.fs / rate < 1.1:
        timebase.notes.append(
            f"The header says {rate:g} Hz, but the column '{name}' gives {timebase.fs:.5g} Hz, and was believed."
        )
    if given and abs(timebase.fs / given - 1) * len(table) < 0.5:
        timebase = timebase._replace(fs=given)
    if not np.isfinite(start):
        return Clock(timebase)
    if times.kind != "clock" and times.utc_offset is None:
        return Clock(timebase, None, start)
    moments = np.interp([row for row, _ in changes], timebase.rows, timebase.positions) / timebase.fs
    return Clock(
        timebase,
        start,
        None,
        times.utc_offset,
        tuple(zip(moments.tolist(), dict(changes).values(), strict=True)),
    )


def _fit_stamps(
    table: pd.DataFrame,
    name: str,
    seconds: NDArray,
    values: list[NDArray],
    given: float | None,
    exact_gaps: bool,
) -> tuple[Timebase, float]:
    """Also the first row's time. The rows are even, at the stated rate, unless their stamps rule that out."""

    def place(row: int) -> str:
        return f"{locate(table, table.index[row])}, column '{name}'"

    rows = np.arange(len(table))
    if (rate := table.attrs.get("rate")) and _keeps_to(rate, seconds):
        return Timebase(rate, rows, rows, []), float(seconds[0])
    if coarse := fit_coarse(seconds, given):
        if np.isnan(coarse[0]):
            raise CufflessError(
                f"{place(0)}: the time changes only once, so it is too coarse to give the rate."
            )
        note = f"The times are rounded. The rows were taken as evenly spaced, at {coarse[0]:.6g} Hz."
        return Timebase(coarse[0], rows, rows, [note]), coarse[1]
    timebase = fit_timebase(seconds, values, place, exact_gaps=exact_gaps)
    if timebase.notes:
        columns = (parse_numbers(table, other)[0] for other in table if _ANY_COUNTER.fullmatch(fold(other)))
        counter = next((found for found in map(count_samples, columns) if found is not None), None)
        in_doubt = counter is not None or timebase.positions.dtype.kind == "f"
        if in_doubt and (bursts := fit_bursts(seconds, counter, given)):
            note = (
                f"The rows were stamped in bursts. They were taken as evenly spaced, at {bursts[0]:.6g} Hz."
            )
            return Timebase(bursts[0], rows, bursts[1], [note]), bursts[2]
    first = int(np.isfinite(seconds[timebase.rows]).argmax())
    return timebase, float(seconds[timebase.rows[first]] - timebase.positions[first] / timebase.fs)


def _keeps_to(rate: float, seconds: NDArray) -> bool:
    """Whether times that an instrument printed with six digits agree with the rate in its header."""
    with np.errstate(all="ignore"):
        errors = np.abs(seconds - seconds[0] - np.arange(len(seconds)) / rate)
        return bool(
            seconds[0] < DAY_S and (errors <= 0.5 / rate + 1e-5 * np.abs(seconds).clip(max=DAY_S)).all()
        )
