"""What the page draws of a recording, thinned to what a screen can show."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.records.record import Channel, Record, Segment

Data = dict[str, NDArray]
_COLUMNS = 1500  # About a screen's pixels.
DETAIL_S = 60.0  # In a longer view the beats are too close to label, or to click on.


def channel_of(segment: Segment, signal: str) -> Channel | None:
    """`signal` is `ppg`, `abp`, or `ecg ` and a lead's name."""
    if signal in ("ppg", "abp"):
        return getattr(segment, signal)
    return next((lead for lead in segment.ecg if f"ecg {lead.name}" == signal), None)


def trace(record: Record, signal: str, start: float, stop: float) -> Data:
    """The samples, or the lowest and the highest of each column of the screen, so that no peak is lost."""
    times, levels = [np.empty(0)], [np.empty(0)]
    for segment in record.segments:
        if not (channel := channel_of(segment, signal)):
            continue
        first, last = (max(round((time - segment.start) * channel.fs), 0) for time in (start, stop))
        samples, size = channel.samples[first : last + 1], int((stop - start) * channel.fs / _COLUMNS)
        places = np.arange(0, len(samples), size if size > 2 else 1)
        if size > 2 and len(samples):
            samples = np.column_stack(
                [extreme.reduceat(samples, places) for extreme in (np.fmin, np.fmax)]
            ).ravel()
            places = places.repeat(2) + size // 2
        times += [segment.start + (first + places) / channel.fs, np.array([np.nan])]
        levels += [samples, np.array([np.nan])]
    return {"x": np.concatenate(times), "y": np.concatenate(levels)}


def levels_at(record: Record, signal: str, time: NDArray) -> NDArray:
    levels = np.full(len(time), np.nan)
    for segment in record.segments:
        if channel := channel_of(segment, signal):
            places = np.round((time - segment.start) * channel.fs)
            inside = (places >= 0) & (places < len(channel.samples))
            levels[inside] = channel.samples[places[inside].astype(int)]
    return levels


def scaler(values: NDArray, floor: float) -> Callable[[NDArray], NDArray]:
    """What puts these values between `floor` and `floor` + 1."""
    known = values[np.isfinite(values)]
    low, span = (known.min(), np.ptp(known) or 1.0) if len(known) else (0.0, 1.0)
    return lambda levels: floor + (levels - low) / span


def one_per_column(beats: pd.DataFrame, start: float, stop: float) -> pd.DataFrame:
    """Of beats that would be drawn on top of each other, the first."""
    return beats[~(beats["time"] // ((stop - start) / (2 * _COLUMNS))).duplicated()]


def trend(beats: pd.DataFrame, columns: list[str], duration: float) -> Data:
    """The median of each column of the screen, with a break where there are no beats."""
    step = duration / _COLUMNS
    points = beats[["time", *columns]].dropna(subset=columns[0])
    points = points.groupby(points["time"] // step).median()
    gaps = np.flatnonzero(np.diff(points["time"]) > max(5, 3 * step)) + 1
    return {name: np.insert(values.to_numpy(float), gaps, np.nan) for name, values in points.items()}


def set_aside(beats: pd.DataFrame, shortest: float) -> Data:
    """Each run of beats with one reason. Runs within `shortest` seconds of each other are drawn as one."""
    ends = beats["time"] + beats["time"].diff(-1).abs().fillna(0.8).clip(upper=2)
    rejected = pd.DataFrame({"left": beats["time"], "right": ends, "reason": beats["reason"]})[
        ~beats["usable"]
    ]
    rejected = rejected.sort_values(["reason", "left"])
    new = (rejected["reason"] != rejected["reason"].shift()) | (
        rejected["left"] - rejected["right"].shift() > shortest
    )
    runs = rejected.groupby(new.cumsum()).agg({"left": "first", "right": "last", "reason": "first"})
    return {name: np.asarray(values) for name, values in runs.items()}


def shares_set_aside(beats: pd.DataFrame, duration: float) -> Data:
    """For each few columns of the screen that have any, the share of the beats set aside, and one of their reasons."""
    step = max(4 * duration / _COLUMNS, 1.0)
    place = beats["time"] // step
    reasons = beats["reason"][~beats["usable"]].groupby(place).first()
    shares = (~beats["usable"]).groupby(place).mean()[reasons.index]
    left = reasons.index.to_numpy(float) * step
    return {
        "left": left,
        "right": left + step,
        "reason": np.asarray(reasons),
        "share": shares.to_numpy().clip(0.1),
    }
