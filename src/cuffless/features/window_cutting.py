"""Cutting a record into windows of clean signal."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cuffless.features.settings import WindowSettings
from cuffless.records.record import Channel, Record, Segment
from cuffless.signals.filters import lowpass
from cuffless.signals.wrapping import unwrap_record

_LONGEST_PAUSE_S = 2.5  # A longer one may hide a lost beat.
_ALIAS_SHARE = 0.4  # Of the windows' rate: the cut-off that prevents aliasing.
# An R peak stands out from the ECG this far to either side of it.
_QRS_REACH_S = 0.06
# A pulse begins about this long before its steepest point.
_UPSTROKE_S = 0.1
_BLOCK_WINDOWS = 1000


def cut_windows(
    record: Record, beats: pd.DataFrame, settings: WindowSettings, latency: float
) -> tuple[NDArray[np.float32], pd.DataFrame]:
    """Windows × channels × samples; and the beats, each with the number and the middle of its `window`, if any.

    Windows lie end to end within each clean stretch: one that has no splice, no long pause and no unusable beat.
    """
    parts = [np.empty((0, *settings.shape), np.float32)]
    number = np.full(len(beats), -1)
    middle = np.full(len(beats), np.nan)
    for index, segment in enumerate(unwrap_record(record).segments):
        positions = np.flatnonzero(beats["segment"] == index)
        rows = beats.iloc[positions]
        if not segment.ppg or ("ecg" in settings.signals and not segment.ecg) or not rows["usable"].any():
            continue
        lag = (rows["ppg_slope"] - rows["time"]).median()
        pulse = rows["ppg_slope"].fillna(rows["time"] + lag).to_numpy() - latency
        time = rows["time"].to_numpy() if "ecg" in settings.signals else pulse
        splices = np.r_[record.splices, np.array(record.splices) - latency]
        spoilt = _spoilt(time, pulse, ~rows["usable"].to_numpy(), splices)
        starts = segment.start + _tile(spoilt - segment.start, segment.duration, settings)
        windows = np.concatenate(
            [parts[0], *_sample(segment, rows[rows["usable"]], starts, settings, latency)]
        )
        has_beat = np.diff(np.sort(time).searchsorted([starts, starts + settings.seconds]), axis=0)[0] > 0
        whole = has_beat & np.isfinite(windows).all(axis=(1, 2))
        starts = np.r_[-np.inf, starts[whole]]
        place = starts.searchsorted(time, "right") - 1
        inside = time < starts[place] + settings.seconds
        number[positions[inside]] = sum(map(len, parts)) + place[inside] - 1
        middle[positions[inside]] = starts[place[inside]] + settings.seconds / 2
        parts.append(windows[whole])
    return np.concatenate(parts), beats.assign(window=number, window_time=middle)


def _spoilt(time: NDArray, pulse: NDArray, unusable: NDArray, splices: NDArray) -> NDArray:
    """Rows of start and stop: unusable beats and their pulses, splices, and pauses that may hide lost beats."""
    edges, ends = np.r_[-np.inf, time, np.inf], np.fmin(np.r_[pulse[1:], np.inf], pulse + _LONGEST_PAUSE_S)
    long = np.flatnonzero(np.diff(edges) > _LONGEST_PAUSE_S)
    starts = (
        time[unusable] - _QRS_REACH_S,
        pulse[unusable] - _UPSTROKE_S,
        splices,
        edges[long] + _LONGEST_PAUSE_S / 2,
    )
    stops = (
        time[unusable] + _QRS_REACH_S,
        ends[unusable] - _UPSTROKE_S,
        splices,
        edges[long + 1] - _LONGEST_PAUSE_S / 2,
    )
    return np.column_stack([np.concatenate(starts), np.concatenate(stops)])


def _tile(spoilt: NDArray, duration: float, settings: WindowSettings) -> NDArray:
    """The starts of as many windows as fit between the spoilt stretches, each on a whole sample."""
    spoilt = spoilt[np.argsort(spoilt[:, 0])].clip(0, duration)
    opens = np.ceil(np.r_[0, np.maximum.accumulate(spoilt[:, 1])] * settings.fs) / settings.fs
    counts = np.maximum((np.r_[spoilt[:, 0], duration] - opens + 1e-9) // settings.seconds, 0).astype(int)
    return opens.repeat(counts) + settings.seconds * (
        np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts)
    )


def _sample(
    segment: Segment, usable: pd.DataFrame, starts: NDArray, settings: WindowSettings, latency: float
) -> Iterator[NDArray]:
    """Each signal upright and at the set rate. Only the stated latency shifts the PPG."""
    assert segment.ppg
    time, foot, peak = (usable[name].to_numpy() - segment.start for name in ("time", "ppg_foot", "ppg_peak"))
    channels = {"ppg": (segment.ppg, _at(segment.ppg, peak) - _at(segment.ppg, foot), latency)}
    if "ecg" in settings.signals:
        heights = [
            _at(lead, time) - (_at(lead, time - _QRS_REACH_S) + _at(lead, time + _QRS_REACH_S)) / 2
            for lead in segment.ecg
        ]
        shown = [np.mean(np.abs(height) > 0) for height in heights]
        lead = next(number for number, share in enumerate(shown) if share >= 0.9 * max(shown))
        channels["ecg"] = segment.ecg[lead], heights[lead], 0.0
    prepared = []
    for channel, rises, shift in map(channels.__getitem__, settings.signals):
        if channel.fs > 1.01 * settings.fs:
            channel = Channel(
                channel.name, lowpass(channel.samples, channel.fs, _ALIAS_SHARE * settings.fs), channel.fs
            )
        prepared.append((channel, -1 if np.sum(rises < 0) > np.sum(rises > 0) else 1, shift))
    for first in range(0, len(starts), _BLOCK_WINDOWS):
        moments = (
            starts[first : first + _BLOCK_WINDOWS, None]
            - segment.start
            + np.arange(settings.shape[1]) / settings.fs
        )
        yield np.stack(
            [sign * _at(channel, moments + shift) for channel, sign, shift in prepared], axis=1
        ).astype(np.float32)


def _at(channel: Channel, seconds: NDArray) -> NDArray:
    """By linear interpolation; NaN outside the signal."""
    position, last = np.nan_to_num(seconds * channel.fs, nan=-1).round(6), len(channel.samples) - 1
    before, after = (rounding(position).clip(0, last).astype(int) for rounding in (np.floor, np.ceil))
    values = channel.samples[before] + (position - before) * (
        channel.samples[after] - channel.samples[before]
    )
    return np.where((position >= 0) & (position <= last), values, np.nan)
